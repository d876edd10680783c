"""Signals from any table: wide ones with a column for each sample, long ones with a row."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath

import polars as pl

from .._tables.formats import open_table
from .._tables.log import Log, counted, some
from .._tables.source.files import File
from .._tables.table import Rows, Table
from .._tables.text.grid import Memo
from .maps import MarkerMap
from .roles import Roles, expectation, find_roles
from .signals import Block, Options, Signals

_SUFFIXES = re.compile(r"(?i)(\.(?![0-9]+(\.|$))[a-z0-9]{1,8})?(\.(gz|bgz|bz2|xz))?$")


def name_from_file(name: str) -> str:
    """Name a sample after its file: S.1.txt.gz is S.1."""
    base = PurePath(name).name
    return _SUFFIXES.sub("", base, count=1) or base


def _is_report(table: Table) -> bool:
    return any(re.match(r"(?i)\W*\[(header|data)\]", line) for line in table.titles)


def _announced(table: Table, key: str) -> int | None:
    """Return a count from a Final Report's header."""
    found = re.search(rf"(?im)^\W*{key}\W+(\d+)\W*$", "\n".join(table.titles))
    return int(found[1]) if found else None


def _check_roles(table: Table, roles: Roles, has_map: bool, log: Log) -> None:
    if not roles.values and _is_report(table):
        raise log.error(
            "this Final Report has no log R ratios; export it again from GenomeStudio in the "
            'Standard format (not Matrix), with the field "Log R Ratio"'
        )
    if not roles.values:
        raise log.error(
            f"no column is a log R ratio (LRR) among {some(table.names, 8)}; name one with --value "
            "(and --chrom and --pos), or use fasteve estimate for a plain table"
        )
    if roles.chrom is not None and roles.pos is not None:
        return
    if roles.marker is None:
        raise log.error(
            f"the table has no chromosome and position among {some(table.names, 8)}; name them "
            "with --chrom and --pos, or give --map and name the markers' column with --marker"
        )
    if not has_map:
        raise log.error(
            "the markers have no chromosome and position, and the file's order need not be the "
            "genome's; give --map with a .pfb, SNP_Map.txt, .bim or .map file (or --chrom and "
            "--pos)"
        )


class _Reader:
    """Turns a table's rows into blocks, and checks at the end that nothing is amiss."""

    def __init__(self, table: Table, roles: Roles, marker_map: MarkerMap | None, log: Log) -> None:
        self.table, self.roles, self.log = table, roles, log
        self.map = marker_map if roles.marker is not None else None
        self.samples = (
            []
            if roles.sample is not None
            else [name or name_from_file(log.name) for name in roles.samples]
        )
        self._numbers: dict[str, int] = {}
        self._rows: Counter[int] = Counter()  # For each sample of a long table, or for 0.

    def _numbered(self, labels: pl.Series, rows: Rows) -> pl.Series:
        """Number samples as they first appear."""
        runs = labels.rle().struct.unnest()
        codes = {}
        for label, count in runs.group_by("value", maintain_order=True).sum().iter_rows():
            name = (label or "").strip()
            if not name:
                row = labels.eq_missing(label).arg_true()[0]
                raise self.log.error(
                    "the row names no sample; fill it in, or name another column with --sample",
                    rows.place(row),
                )
            if name not in self._numbers:
                self._numbers[name] = len(self.samples)
                self.samples.append(name)
            codes[label] = self._numbers[name]
            self._rows[codes[label]] += count
        return labels.replace_strict(codes, return_dtype=pl.UInt32)

    def blocks(self) -> Iterator[Block]:
        roles, placed = self.roles, self.map is None
        text = {
            "name": roles.marker,
            "chrom": roles.chrom if placed else None,
            "sample": roles.sample,
        }
        whole = {"pos": roles.pos, "end": roles.end} if placed else {}
        text_at, whole_at = (
            {k: i for k, i in given.items() if i is not None} for given in (text, whole)
        )
        names, matched = None, False
        for rows in self.table.read(list(text_at.values()), list(whole_at.values()), roles.values):
            markers = pl.DataFrame(
                dict(zip([*text_at, *whole_at], [*rows.text, *rows.whole], strict=True))
            )
            if roles.sample is None:
                self._rows[0] += len(markers)
            else:
                markers = markers.with_columns(sample=self._numbered(markers["sample"], rows))
            if self.map:
                markers = self.map.locate(markers.with_columns(pl.col("name").str.strip_chars()))
                names = names or markers["name"].head(4).fill_null("").to_list()
                matched = matched or bool(markers["mapped"].any())
            yield Block(markers, rows.values, rows.mark)
        if not self._rows:
            raise self.log.error("the table has a header but no rows")
        if self.map and names and not matched:
            theirs = some(self.map.markers["name"].head(4).to_list())
            raise self.log.error(
                f"no marker is in the map: the file has {some(names)}, and {self.map.name} has "
                f"{theirs}; give the map of this array"
            )
        self._check_announced()

    def _check_announced(self) -> None:
        markers, samples = (_announced(self.table, key) for key in ("Num SNPs", "Num Samples"))
        # In a report that is split over files, Num Samples counts those of all the files.
        split = any(
            re.match(r"(?i)\W*File\W+\d+ of (?!1\b)\d+", line) for line in self.table.titles
        )
        expected = (
            len(self._rows)
            if split or self.roles.sample is None
            else max(samples or 0, len(self._rows))
        )
        if markers and (expected > len(self._rows) or min(self._rows.values()) < markers):
            self.log.warn(
                f"the header announces {expected * markers} rows ({counted(markers, 'marker')} for "
                f"{counted(expected, 'sample')}), but some have fewer: there are "
                f"{self._rows.total()}; is the file cut short?"
            )


def read_table(file: File, options: Options, marker_map: MarkerMap | None, memo: Memo) -> Signals:
    """Open a table of signals."""
    table = open_table(file, options.hints, expectation(options.fields), memo)
    roles = find_roles(table, options.fields, file.log)
    _check_roles(table, roles, marker_map is not None, file.log)
    reader = _Reader(table, roles, marker_map, file.log)
    return Signals(reader.samples, reader.blocks())
