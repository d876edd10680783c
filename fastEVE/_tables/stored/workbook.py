"""A sheet of an Excel workbook."""

import polars as pl

from ..._extras import require
from ..hints import Hints
from ..log import library_faults, quoted, some
from ..source.files import File


def excel_as_text(file: File, hints: Hints) -> File:
    """Write a sheet as tab-separated text, so that titles and headers are found as in any table."""
    fastexcel = require("fastexcel", "excel", f"{file.log.name}: reading a workbook")
    try:
        book = fastexcel.read_excel(file.plain().read_bytes())
    except fastexcel.FastExcelError:
        raise file.log.error(
            "the file is a damaged workbook, or a zip archive (unzip it first)"
        ) from None
    if not book.sheet_names:
        raise file.log.error("the workbook has no sheet")
    sheet = hints.sheet or book.sheet_names[0]
    if sheet not in book.sheet_names:
        raise file.log.error(
            f"there is no sheet {quoted(sheet)}; --sheet takes {some(book.sheet_names, 9)}"
        )
    if len(book.sheet_names) > 1 and not hints.sheet:
        file.log.warn(
            f"read the sheet {quoted(sheet)} and not {some(book.sheet_names[1:])}; --sheet chooses"
        )
    with library_faults(file.log, "Excel", fastexcel.FastExcelError):
        text, real = (
            pl.DataFrame(book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind))
            for kind in ("string", "float")
        )
    # Numbers read as text are rounded to nine decimals, so those that lose by it are written anew.
    columns = [
        exact.cast(pl.String).zip_with(
            (cells.cast(pl.Float64, strict=False) != exact).fill_null(False), cells
        )
        for cells, exact in zip(text, real, strict=True)
    ]
    return file.beside(
        [pl.DataFrame(columns).write_csv(separator="\t", include_header=False).encode()]
    )
