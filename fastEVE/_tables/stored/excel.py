"""A sheet of an Excel workbook."""

import io
import re
import zipfile
from typing import Any

import polars as pl

from ..._extras import require
from ..log import library_faults, quoted, some
from ..read_options import ReadOptions
from ..source.compression import ZIP
from ..source.files import File

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# fastexcel refuses a whole sheet for an error value newer than these, such as #SPILL!.
_NEW_ERRORS = re.compile(
    rb"(<(?:\w+:)?v>)#(?!N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)[A-Z_]+[!?]?(?=</)"
)


def is_workbook(file: File) -> bool:
    return file.start.startswith((ZIP, _OLD_EXCEL))


def _with_old_errors(book: bytes) -> bytes:
    mended = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(mended, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(
                name, _NEW_ERRORS.sub(rb"\1#N/A", content) if "worksheets/" in name else content
            )
    return mended.getvalue()


def _cells(fastexcel: Any, book: bytes, sheet: str, *, mended: bool = False) -> list[pl.Series]:
    """Return a sheet's columns as text; none for a chart."""
    reader = fastexcel.read_excel(book)
    try:
        text, real = (
            pl.DataFrame(reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind))
            for kind in ("string", "float")
        )
    except fastexcel.FastExcelError as error:
        if "cell error value" in str(error) and not mended:
            return _cells(fastexcel, _with_old_errors(book), sheet, mended=True)
        if re.search(r"(?i)chartsheet|not a ?worksheet|expecting a worksheet", str(error)):
            return []
        raise
    # Numbers read as text are rounded to nine decimals, so those that lose by it are written anew.
    return [
        exact.cast(pl.String).zip_with(
            (cells.cast(pl.Float64, strict=False) != exact).fill_null(False), cells
        )
        for cells, exact in zip(text, real, strict=True)
    ]


def excel_as_text(file: File, read_options: ReadOptions) -> File:
    """Write a sheet as tab-separated text, so that titles and headers are found as in any table."""
    log = file.log
    book = file.plain().read()
    fastexcel = require("fastexcel", "excel", f"{log.name}: reading a workbook")
    with library_faults(log, "Excel", fastexcel.FastExcelError, zipfile.BadZipFile):
        names = fastexcel.read_excel(book).sheet_names
        if read_options.sheet and read_options.sheet not in names:
            raise log.error(
                f"there is no sheet {quoted(read_options.sheet)}; --sheet takes {some(names, 9)}"
            )
        for sheet in [read_options.sheet] if read_options.sheet else names:
            if columns := _cells(fastexcel, book, sheet):
                break
        else:
            tried = [read_options.sheet] if read_options.sheet else names
            raise log.error(f"no cells are in {some(tried, 9)}: each is empty, or a chart")
    if len(names) > 1 and not read_options.sheet:
        others = [name for name in names if name != sheet]
        log.warn(f"read the sheet {quoted(sheet)} and not {some(others)}; --sheet chooses")
    return file.beside(
        [pl.DataFrame(columns).write_csv(separator="\t", include_header=False).encode()]
    )
