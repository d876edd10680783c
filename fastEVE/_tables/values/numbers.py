"""Cells to numbers: what counts as missing, and what a comma or a point means."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import numpy as np
import polars as pl

from ..._typing import Floats
from ..log import InputError, quoted
from ..read_options import ReadOptions

# GenomeStudio follows NaN with its translation, as in "NaN (Niet-een-getal)". The last forms
# are how .NET and the C libraries of Windows print NaN and infinities.
MISSING_WORDS = r"|na|n/a|#n/a|<na>|null"
MISSING = (
    rf"(?i)^({MISSING_WORDS}|\.|[+-]?(nan|inf|infinity|∞)|nan[\s(][^0-9]*"
    r"|-?nan\(ind\)|-?1[.,]#(ind|inf|qnan)0*)$"
)
_NUMBER = re.compile(
    r"[+\-−]?(\d+([.,]\d+)*\.?|[.,]\d+|[1-9]\d{0,2}([ '’\xa0\u202f]\d{3})+([.,]\d+)?)"
    r"([eE][+-]?\d+)?"
)
_MISSING = re.compile(MISSING)
_BLANKS = r"[ '’\u{a0}\u{202f}]"
_GROUPED = r"^[+-]?[1-9]\d{0,2}(%s\d{3})+(%s\d*)?$"
NOT_A_NUMBER = "is not a number"
NOT_WHOLE = "is not a whole number (use --na to mark it missing)"
_OTHER = {".": ",", ",": "."}

CellError = Callable[[int, str], InputError]  # Takes a cell's index and what is wrong with it.


def is_number(cell: str) -> bool:
    """Tell whether a cell is written like a number, in any convention."""
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str, read_options: ReadOptions) -> bool:
    return cell in read_options.na or _MISSING.match(cell) is not None


def cleaned(cells: pl.Series, read_options: ReadOptions) -> pl.Series:
    """Trim cells, and make the missing ones null."""
    cells = cells.str.strip_chars()
    missing = cells.str.contains(MISSING) | cells.is_in(list(read_options.na))
    return cells.str.replace("−", "-", literal=True).set(missing.fill_null(False), None)  # type: ignore[arg-type]


def _ungrouped(cells: pl.Series, group: str, decimal: str) -> pl.Series:
    """Remove thousands separators from the cells that have them in the right places."""
    cell = pl.first()
    grouped = cell.str.contains(_GROUPED % (group, decimal))
    return (
        cells.to_frame()
        .select(pl.when(grouped).then(cell.str.replace_all(group, "")).otherwise(cell))
        .to_series()
    )


@lru_cache(maxsize=16)
def _sentinels(tokens: tuple[str, ...]) -> Floats:
    """Return the numbers among marks of a missing value, also as single precision stores them."""
    marks = pl.Series([token.replace(",", ".") for token in tokens], dtype=pl.String)
    marks = marks.cast(pl.Float64, strict=False).drop_nulls()
    return np.concatenate([marks.to_numpy(), marks.cast(pl.Float32).to_numpy()])


def as_floats(column: pl.Series) -> Floats:
    """Return a numeric column in one array, with NaN for null."""
    floats = column.cast(pl.Float64)
    if floats.n_chunks() == 1:
        return floats.to_numpy()
    return np.concatenate([chunk.to_numpy() for chunk in floats.get_chunks()])


class AmbiguousError(InputError):
    """Numbers that read differently under the two decimal marks."""


class NumberParser:
    """Converts the cells of one input, and holds it to one decimal mark."""

    def __init__(self, read_options: ReadOptions, *, grouping: bool = True) -> None:
        self.read_options = read_options
        self.decimal = read_options.decimal
        # Thousands separators are believed once the mark is given, or a cell shows both.
        self._may_group = grouping
        self._grouped = grouping and read_options.decimal is not None
        self._sentinels = _sentinels(read_options.na)

    def parsed(self, values: Floats) -> Floats:
        """Take values that were parsed with a decimal point, and blank those that --na names."""
        if self.decimal is None and (_has_fraction(values[..., :64]) or _has_fraction(values)):
            self.decimal = "."
        return (
            np.where(np.isin(values, self._sentinels), np.nan, values)
            if len(self._sentinels)
            else values
        )

    def _settle_mark(self, cells: pl.Series, make_error: CellError) -> None:
        commas = cells.str.contains(rf"^[+-]?[\d.{_BLANKS}]*,\d+([eE][+-]?\d+)?$")
        points = cells.str.contains(rf"^[+-]?[\d,{_BLANKS}]*\.\d+([eE][+-]?\d+)?$")
        if self.decimal is None and points.any() and points.sum() >= commas.sum():
            self.decimal = "."
        elif self.decimal is None and commas.any():
            if cells.filter(commas).str.contains(r"^[+-]?[1-9]\d{0,2},\d{3}$").all():
                fault = (
                    "is ambiguous: its comma may be a decimal mark (--decimal ,) or mark "
                    "thousands (--decimal .)"
                )
                raise AmbiguousError(*make_error(int(commas.arg_true()[0]), fault).args)
            self.decimal = ","
        if self._may_group and self.decimal and not self._grouped:
            both = _GROUPED % (re.escape(_OTHER[self.decimal]), re.escape(self.decimal))
            self._grouped = bool(
                (cells.str.contains(both) & cells.str.contains(self.decimal, literal=True)).any()
            )

    def convert(self, cells: pl.Series, make_error: CellError) -> tuple[Floats, np.ndarray]:
        """Return the values, and the indices of cells that are neither numbers nor missing."""
        if self.decimal == ",":
            plain = cells.set(cells.str.contains(".", literal=True).fill_null(False), None)  # type: ignore[arg-type]
            quick = plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        else:
            quick = cells.cast(pl.Float64, strict=False)
        rest = (quick.is_null() & cells.is_not_null()).arg_true()
        odd = cleaned(cells.gather(rest), self.read_options)
        if odd.null_count() == len(odd):
            return self.parsed(quick.to_numpy()), np.empty(0, np.int64)

        cells = cleaned(cells, self.read_options)
        self._settle_mark(cells, make_error)
        decimal = self.decimal or "."
        if self._may_group:
            cells = _ungrouped(cells, _BLANKS, re.escape(decimal))
        if self._grouped:
            cells = _ungrouped(cells, re.escape(_OTHER[decimal]), re.escape(decimal))
        # The other mark becomes a letter, so that it cannot parse.
        values = cells.str.replace_many([_OTHER[decimal], decimal], ["x", "."]).cast(
            pl.Float64, strict=False
        )
        return self.parsed(values.to_numpy()), (
            values.is_null() & cells.is_not_null()
        ).arg_true().to_numpy()

    def take_mark_from(self, sample: list[str]) -> None:
        """Adopt the decimal comma of a few cells, if they all read with it."""
        trial = NumberParser(self.read_options)
        with suppress(InputError):
            trial.values(pl.Series(sample, dtype=pl.String), lambda *_: InputError())
            self.decimal = self.decimal or trial.decimal

    def why_not_a_number(self, cell: str) -> str:
        """Say what is wrong with a cell that `convert` could not read."""
        has_other_mark = self.decimal and _OTHER[self.decimal] in cell and self.decimal not in cell
        if has_other_mark and is_number(cell.strip()):
            return (
                f'{NOT_A_NUMBER} where the decimal mark is "{self.decimal}" '
                "(use --decimal to name the mark, or --na to mark it missing)"
            )
        return f"{NOT_A_NUMBER} (use --na to mark it missing)"

    def values(self, cells: pl.Series, make_error: CellError) -> Floats:
        """Convert cells that must all be numbers or missing."""
        values, non_numbers = self.convert(cells, make_error)
        if len(non_numbers):
            raise make_error(int(non_numbers[0]), self.why_not_a_number(cells[int(non_numbers[0])]))
        return values

    def whole_numbers(self, cells: pl.Series) -> tuple[pl.Series, np.ndarray]:
        """Return integers, where a mark can only group thousands; and the cells that are none."""
        integers = cells.cast(pl.Int64, strict=False)
        if integers.null_count() == cells.null_count():
            return integers, np.empty(0, np.int64)
        cells = cleaned(cells, self.read_options)
        if not cells.str.contains(r"^\d{4,}[.,]000$").any():
            cells = _ungrouped(cells, "[.,]", "x")
        real = (
            _ungrouped(cells, _BLANKS, "x")
            .str.replace(",", ".", literal=True)
            .cast(pl.Float64, strict=False)
        )
        integers = real.cast(pl.Int64, strict=False)
        wrong = cells.is_not_null() & (integers != real).fill_null(True)
        return integers, wrong.arg_true().to_numpy()

    def integers(self, cells: pl.Series, make_error: CellError) -> pl.Series:
        """Convert cells that must all be whole numbers or missing."""
        integers, wrong = self.whole_numbers(cells)
        if len(wrong):
            raise make_error(int(wrong[0]), NOT_WHOLE)
        return integers


def _has_fraction(values: Floats) -> bool:
    return bool((values > np.floor(values)).any())


def cell_message(cell: str, column: str | None, fault: str) -> str:
    """Word a message about one cell."""
    return f"{quoted(cell)}{' in column ' + quoted(column) if column else ''} {fault}"
