"""Which column of a table is which: by its layout, the usual names, and what the user says."""

import fnmatch
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from .._tables.log import Log, counted, quoted, some
from .._tables.read_options import ReadOptions
from .._tables.table import Table, sample_column
from .._tables.text.expected_header import ExpectedHeader
from .._tables.values.numbers import is_missing, is_number
from .layouts import ANY_TABLE, LAYOUTS, SECTIONS, MissingRule, ToolLayout
from .signals import NamedColumns, ScanOptions

# Names without case, spaces or punctuation, the likeliest first.
_ALIASES = {
    "marker": "snpname name snp snpid marker markername markerid rsid probe probeid probename "
    "probesetid probesetname probeset",
    "chrom": "chr chrom chromosome seqnames chrs contig",
    "pos": "position pos mapinfo physicalposition chromosomalposition bp start chromstart",
    "end": "end chromend stop",
    "sample": "sampleid samplename sample sampleindex",
    "replicate": "sampleindex",
}
_PHRASES = (
    r"(?i)log r ratio|b allele freq\w*"
    r"|(snp|sample) (name|id|index|group)|allele[12] - \w+|g[ct] score|chromosomal position"
    r"|[xy] raw|cnv (value|confidence)|(top|plus/minus|forward|design) alleles"
)
_NUMBERED = re.compile(r"^[#\s]*\[\d+\]")  # As bcftools writes: "# [1]CHROM".
LOCUS = r"^\s*([^\s:]+):(\d[\d,]*)(?:(?:-|\.\.)(\d[\d,]*))?(?::[+-])?\s*$"
_MOST_NAMES_TRIED = 60  # For a value column, in a line that may be a header.


@dataclass(frozen=True)
class ColumnRoles:
    """A table's layout, and column numbers."""

    layout: ToolLayout
    places: dict[str, int]  # Those of marker, chrom, pos, end, locus, sample and replicate.
    values: list[int]
    samples: list[str | None]  # For each value column, the sample that its header names.
    rules: list[tuple[int | None, MissingRule]]  # With the column that each looks at.
    scale: str | None

    @property
    def placed(self) -> bool:
        """Whether the table itself says where its markers lie."""
        return "locus" in self.places or {"chrom", "pos"} <= self.places.keys()


@lru_cache(maxsize=4096)
def squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", _NUMBERED.sub("", name)).casefold()


def known_column(names: list[str], role: str) -> int | None:
    """Find a column by its usual names."""
    short = [squeezed(name) if len(name) < 28 else "" for name in names]
    return next((short.index(alias) for alias in _ALIASES[role].split() if alias in short), None)


def _named(names: list[str], name: str) -> int | None:
    if name in names:
        return names.index(name)
    return next(
        (i for i, other in enumerate(names) if squeezed(other) == squeezed(name) != ""), None
    )


def _matching(names: list[str], pattern: str) -> list[int]:
    """Find the names that fit a pattern such as cell*, in its own case if any does."""
    if not re.search(r"[*?\[]", pattern):
        return []
    fits = re.compile(fnmatch.translate(pattern)).match
    fits_any_case = re.compile(fnmatch.translate(pattern), re.IGNORECASE).match
    found = [i for i, name in enumerate(names) if fits(name)]
    return found or [i for i, name in enumerate(names) if fits_any_case(name)]


def _value_match(layout: ToolLayout, name: str) -> re.Match[str] | None:
    return (
        re.fullmatch(layout.values, _NUMBERED.sub("", name), re.IGNORECASE | re.DOTALL)
        if layout.values
        else None
    )


def _layout_of_header(names: list[str]) -> ToolLayout | None:
    header = " ".join(map(squeezed, names))
    for layout in LAYOUTS:
        fits = layout.shape is None and re.search(layout.header, header)
        if fits and (layout.refusal or any(_value_match(layout, name) for name in names)):
            return layout
    return None


def genome_header(columns: NamedColumns) -> ExpectedHeader:
    """Describe the headers of signal files and maps."""

    def is_header(names: list[str]) -> bool:
        given = [
            name for name in (*columns.value, columns.chrom, columns.pos, columns.marker) if name
        ]
        found = sum(_named(names, name) is not None for name in given if not name.isdecimal())
        found += sum(
            bool(_matching(names, pattern))
            for pattern in columns.value
            if _named(names, pattern) is None
        )
        found += sum(known_column(names, role) is not None for role in ("marker", "chrom", "pos"))
        if found >= 2:
            return True
        layout = _layout_of_header(names[:_MOST_NAMES_TRIED])
        return layout is not None and bool(found or layout.header)

    return ExpectedHeader(is_header, _PHRASES, mixed=True, sections=SECTIONS)


def kind_of(cells: list[str], read_options: ReadOptions) -> str:
    """Call a column's first cells whole, number, locus or word."""
    cells = [cell for cell in cells if not is_missing(cell, read_options)]
    if all(map(is_number, cells)):
        return "whole" if cells and all(map(str.isdecimal, cells)) else "number"
    return (
        "locus"
        if 2 * sum(re.match(LOCUS, cell) is not None for cell in cells) > len(cells)
        else "word"
    )


def shape_of(table: Table, read_options: ReadOptions) -> str:
    """Describe a table without a header: "intervals" or "places", then each further column's kind.

    After a chromosome and a position, a third number is an end if it lies beyond the position
    and moves with it. Otherwise it is a value, such as a depth.
    """
    kinds = [kind_of(sample_column(table, i), read_options) for i in range(len(table.names))]
    if len(kinds) < 3 or not {kinds[1], kinds[2]} <= {"whole", "number"}:
        return ""
    cells = pl.Series([cell for i in (1, 2) for cell in sample_column(table, i)])
    start, third = cells.cast(pl.Float64, strict=False).to_numpy().reshape(2, -1)
    if not np.array_equal(start, np.round(start)):
        return ""
    in_step = np.sign(np.diff(start)) == np.sign(np.diff(third))
    are_ends = (third >= start).all() and (third == np.round(third)).all()
    follow_starts = in_step.sum() >= 0.8 * len(in_step)
    if are_ends and follow_starts:
        return " ".join(["intervals", *kinds[3:]])
    return " ".join(["places", *kinds[2:]])


def _layout_and_names(table: Table, read_options: ReadOptions) -> tuple[ToolLayout, list[str]]:
    if table.headed:
        return _layout_of_header(table.names) or ANY_TABLE, table.names
    shape = shape_of(table, read_options)
    for layout in LAYOUTS:
        if layout.shape and re.fullmatch(layout.shape, shape):
            return layout, [
                *layout.columns,
                *layout.columns[-1:] * (len(table.names) - len(layout.columns)),
            ]
    return ANY_TABLE, table.names


def _given(table: Table, flag: str, name: str, log: Log) -> int:
    index = _named(table.names, name)
    is_column_number = name.isdecimal() and 1 <= int(name) <= len(table.names)
    if index is None and is_column_number:
        return int(name) - 1
    if index is None:
        raise log.error(
            f"there is no column {quoted(name)} for --{flag}; the columns are "
            f"{some(table.names, 40)}"
        )
    return index


def _samples_matching(
    table: Table, pattern: str, taken: set[int], read_options: ReadOptions
) -> list[int]:
    """Find the columns that --value names by a pattern, if no column has that very name.

    Coordinates and columns of words are no samples.
    """
    matches = [] if pattern in table.names else _matching(table.names, pattern)

    def is_words(index: int) -> bool:
        cells = [x for x in sample_column(table, index) if not is_missing(x, read_options)]
        return bool(cells) and not any(map(is_number, cells))

    return [i for i in matches if i not in taken and table.names[i] and not is_words(i)]


def _warn_of_unmatched(table: Table, used: set[int], log: Log) -> None:
    """A pattern easily misses a sample, such as the one control among numbered cells."""
    others = [i for i, name in enumerate(table.names) if name and i not in used]
    if numeric := [i for i in others if any(map(is_number, sample_column(table, i)[:3]))]:
        names = some([table.names[i] for i in numeric], 12)
        log.warn(f"--value leaves out {counted(len(numeric), 'column')} of numbers: {names}")


def _places(
    table: Table, names: list[str], layout: ToolLayout, scan_options: ScanOptions, log: Log
) -> dict[str, int]:
    """Find the columns that say which marker and sample a row is."""
    found = {role: known_column(names, role) for role in _ALIASES}
    for role, name in layout.roles.items():
        found[role] = 0 if name == "#1" else _named(names, name) if name else None
    for flag in ("marker", "chrom", "pos", "sample"):
        if name := getattr(scan_options.columns, flag):
            found[flag] = _given(table, flag, name, log)
    places = {role: index for role, index in found.items() if index is not None}

    if "pos" not in places or not squeezed(names[places["pos"]]).endswith("start"):
        places.pop("end", None)
    if places.get("sample") in (None, places.get("replicate")):
        places.pop("replicate", None)
    if scan_options.columns.pos:
        places.pop("locus", None)
    # One column may hold both chromosome and position.
    candidates = (
        [places["pos"]]
        if "pos" in places
        else []
        if "locus" in places
        else range(min(len(names), _MOST_NAMES_TRIED))
    )
    for index in candidates:
        if kind_of(sample_column(table, index), scan_options.read_options) == "locus":
            places = {role: i for role, i in places.items() if role not in ("chrom", "pos", "end")}
            return places | {"locus": index}
    return places


def find_roles(table: Table, scan_options: ScanOptions, log: Log) -> ColumnRoles:
    """Combine what the user says with what the table shows. There may be no value column."""
    layout, names = _layout_and_names(table, scan_options.read_options)
    places = _places(table, names, layout, scan_options, log)
    taken = set(places.values())
    matches = {i: _value_match(layout, name) for i, name in enumerate(names) if i not in taken}
    own = {i: found[1] if found.re.groups else None for i, found in matches.items() if found}
    values = list[int]()
    by_pattern = False
    for name in scan_options.columns.value:
        if found := _samples_matching(table, name, taken, scan_options.read_options):
            values += sorted(set(found) - set(values))
            by_pattern = True
        else:
            values.append(_given(table, "value", name, log))
    if by_pattern:
        _warn_of_unmatched(table, {*values, *taken}, log)
    values = values or list(own)
    are_named = bool(values[1:]) or (by_pattern and "sample" not in places)
    samples = [own.get(i) or (table.names[i] if are_named else None) for i in values]

    if "sample" in places and values[1:]:
        if scan_options.columns.sample or not all(own.get(i) for i in values):
            raise log.error(
                "the table has a sample column and several value columns "
                f"({some([table.names[i] for i in values], 40)}); choose one with --value"
            )
        places = {role: i for role, i in places.items() if role not in ("sample", "replicate")}
    if not set(values) <= own.keys():  # What the layout knows of its values does not hold.
        return ColumnRoles(layout, places, values, samples, [], None)
    rules = [(_named(names, rule.column) if rule.column else None, rule) for rule in layout.missing]
    rules = [(index, rule) for index, rule in rules if index is not None or not rule.column]
    return ColumnRoles(
        layout, places, values, samples, [] if scan_options.raw else rules, layout.scale
    )
