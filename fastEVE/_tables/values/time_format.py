"""Times in a form that a user gives, which means what it does to Python's strptime.

Polars parses with chrono, which is far faster, has more directives, and differs in a few. So the
form is first spelt out in directives on which the two agree. strptime reads what chrono cannot.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress

import polars as pl

from ..log import quoted
from .numbers import CellError
from .zone_names import hours_east

_TOKEN = re.compile(r"%(?:\.?[369]?f|:{1,3}z|#z|[-_0^#]?[^%]|%)|[^%]|%")
_SHORTHANDS = {
    "%c": "%a %b %d %H:%M:%S %Y",
    "%x": "%m/%d/%y",
    "%D": "%m/%d/%y",
    "%F": "%Y-%m-%d",
    "%v": "%d-%b-%Y",
    "%+": "%Y-%m-%dT%H:%M:%S%.f%z",
    "%X": "%H:%M:%S",
    "%T": "%H:%M:%S",
    "%R": "%H:%M",
    "%r": "%I:%M:%S %p",
    "%h": "%b",
    "%e": "%d",
    "%k": "%H",
    "%l": "%I",
    "%P": "%p",
    "%n": " ",
    "%t": " ",
    **dict.fromkeys(("%#z", "%:z", "%::z", "%:::z"), "%z"),
}
# The directives that remain, with the text that each takes. That finds a fraction within a cell.
_TEXTS = {
    **dict.fromkeys(("%Y", "%G"), r"\d{4}"),
    **dict.fromkeys((f"%{letter}" for letter in "CygmdUWVHIMS"), r" ?\d\d?"),
    **dict.fromkeys(("%a", "%A", "%b", "%B", "%p"), r"\p{L}+"),
    **dict.fromkeys(("%u", "%w", "%q"), r"\d"),
    **dict.fromkeys(("%.f", "%.3f", "%.6f", "%.9f"), r"(?:\.\d+)?"),
    **{f"%{digits}f": rf"\d{{{digits}}}" for digits in (3, 6, 9)},
    **{"%j": r"\d{1,3}", "%s": r"-?\d+", "%f": r"\d+", "%z": r"[-+Z][\d:]*", "%Z": r"\S+"},
    "%%": "%",
}
_LEAP_YEAR = "2000"  # For dates without a year, since it has every date.
_FIRST_CELLS = 25  # If strptime can read none of so many, it is not tried on the rest.


def _tokens(form: str) -> Iterator[str]:
    """Split a form into characters and plain directives. Padding makes no odds to a parser."""
    for token in _TOKEN.findall(form.replace(".%f", "%.f")):
        plain = token if token in _SHORTHANDS else re.sub(r"^%[-_0^#](?=.)", "%", token)
        if plain in _SHORTHANDS:
            yield from _tokens(_SHORTHANDS[plain])
        elif plain in _TEXTS or not plain.startswith("%"):
            yield plain
        else:
            raise ValueError(f"time_format has {token}, which is no directive of strptime")


def _text_before(directive: str, tokens: list[str]) -> str:
    before = tokens[: tokens.index(directive)]
    return "".join(r"\s*" if x == " " else _TEXTS.get(x, pl.escape_regex(x)) for x in before)


class TimeFormat:
    """A form, checked."""

    def __init__(self, form: str) -> None:
        self._tokens = list(_tokens(form))
        has = self._has
        self.misfit = f"does not fit --time-format {form!r}"
        self.misfit += "; %Y takes four digits, and %y two" * has("Y")
        self.doubt: str | None = None  # A warning about the last cells that were read.
        self.counts_days = has("j")
        self.has_date = has("YyGgCsmbBdjUWV")
        self.lacks_year = self.has_date and not has("YyGgs")
        if has("d") and not has("mbBj"):
            raise ValueError(f"time_format {form!r} has a day without its month")
        if has("V") != has("Gg") and not (has("V") and has("jd")):
            raise ValueError(f"time_format {form!r} needs %G and %V together, for an ISO week")
        if has("q") and not has("mbBjUWV"):
            raise ValueError(f"time_format {form!r} has a quarter, which gives no date")

    def _has(self, letters: str) -> bool:
        return any(f"%{letter}" in self._tokens for letter in letters)

    def _left_unsaid(self) -> dict[str, str]:
        """Return the directives that a whole time needs besides, each with its first value."""
        has = self._has
        is_by_week = has("UWV") and not has("dj")
        is_by_month = self.has_date and not has("sdjUWV")
        has_fraction = any(token.endswith("f") and token[0] == "%" for token in self._tokens)
        needs = {
            "%Y": (self.lacks_year, _LEAP_YEAR),
            "%m": (is_by_month and not has("mbB"), "01"),
            "%d": (is_by_month, "01"),
            "%w": (is_by_week and not has("aAuw"), "0" if has("U") else "1"),
            "%H": ((has("MSzZ") or has_fraction) and not has("HIs"), "00"),
            "%p": (has("I") and not has("p"), "AM"),
            "%M": ((has("HISzZ") or has_fraction) and not has("Ms"), "00"),
            "%S": (has_fraction and not has("Ss"), "00"),
        }
        return {directive: value for directive, (is_needed, value) in needs.items() if is_needed}

    def _by_chrono(self, cells: pl.Series, tokens: list[str]) -> pl.Series:
        if "%f" in tokens:  # chrono takes that for nanoseconds, and needs a point for a fraction.
            cells = cells.str.replace(f"(?i)^({_text_before('%f', tokens)})", "${1}.")
        form = "".join({"%f": "%.f", "%z": "%#z"}.get(token, token) for token in tokens)
        with suppress(pl.exceptions.PolarsError):  # It refuses some forms, such as %H with %p.
            if self.has_date:
                return cells.str.to_datetime(form, time_unit="us", strict=False)
            return cells.str.to_time(form, strict=False)
        return pl.repeat(None, len(cells), dtype=self._dtype, eager=True)

    @property
    def _dtype(self) -> pl.DataType:
        return pl.Datetime("us", "UTC" if self._has("z") else None) if self.has_date else pl.Time()

    def _by_strptime(self, cells: pl.Series, tokens: list[str]) -> pl.Series:
        form = "".join(tokens).replace("%.f", ".%f")

        def parsed(cell: str) -> datetime.datetime | datetime.time | None:
            with suppress(ValueError, re.error):
                time = datetime.datetime.strptime(cell, form)
                if not self.has_date:  # It stays local, as it does in chrono.
                    return time.time()
                return time.astimezone(datetime.UTC) if time.tzinfo else time
            return None

        is_of_use = any(parsed(cell) is not None for cell in cells.head(_FIRST_CELLS))
        return pl.Series([parsed(cell) if is_of_use else None for cell in cells], dtype=self._dtype)

    def parse(self, cells: pl.Series) -> pl.Series:
        """Return dates with their times, or times of day. A cell that does not fit gives null."""
        tokens = self._tokens.copy()
        for directive, value in self._left_unsaid().items():
            cells += f" {value}"
            tokens += [" ", directive]
        times = self._by_chrono(cells, tokens)
        if self._has("YG"):  # chrono takes a year of any length, and strptime one of four digits.
            times = times.scatter((times.dt.year() < 1000).arg_true(), None)
        if self._has("y") and not self._has("C"):  # To chrono, 69 is in this century.
            time = pl.first()
            early = pl.when(time.dt.year() == 2069).then(time.dt.offset_by("-100y")).otherwise(time)
            times = times.to_frame().select(early).to_series()
        if len(left := (times.is_null() & cells.is_not_null()).arg_true()):
            times = times.scatter(left, self._by_strptime(cells.gather(left), tokens))
        return times

    def in_utc(self, times: pl.Series, cells: pl.Series, make_error: CellError) -> pl.Series:
        """Apply the zones that %Z names, which both parsers pass over."""
        if not self._has("Z") or self._has("zs"):
            return times
        pattern = f"(?i)^{_text_before('%Z', self._tokens)}([a-z]*[+-][0-9:]+|[a-z/_]+)"
        names = (
            cells.str.extract(pattern).str.to_uppercase().scatter(times.is_null().arg_true(), None)
        )
        distinct = names.drop_nulls().unique(maintain_order=True).to_list()
        hours = {name: hours_east(name, distinct) if self.has_date else None for name in distinct}
        unknown = [name for name in distinct if hours[name] is None]
        if unknown and len(distinct) > 1 and self.has_date:
            fault = (
                f"has the zone {unknown[0]}, whose offset is not known here, beside other zones; "
                "export the times in UTC, or with an offset for %z"
            )
            raise make_error(int((names == unknown[0]).arg_true()[0]), fault)
        if unknown or not distinct:
            self.doubt = (
                f"the zone {quoted(unknown[0])} gives no offset here, so the times stay local"
                if unknown
                else None
            )
            return times
        offsets = {name: round(3600e6 * (own or 0)) for name, own in hours.items()}
        shifts = names.replace_strict(offsets, return_dtype=pl.Int64).cast(pl.Duration("us"))
        return (times - shifts).dt.replace_time_zone("UTC")
