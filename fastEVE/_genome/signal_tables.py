"""Signals from any table: wide ones with a column for each sample, long ones with a row."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from .._tables.bad_lines import refuse_mostly_bad
from .._tables.formats import open_table
from .._tables.log import Log, counted, some
from .._tables.source.files import File
from .._tables.table import Cells, Table, WantedColumns
from .._tables.values.conversion import Rows, read_rows
from .._typing import Floats
from .column_roles import LOCUS, ColumnRoles, find_roles, genome_header
from .layout_errors import check_roles
from .layouts import ANY_TABLE, TRACKS
from .long_tables import RowSamples
from .signals import MarkerBlock, ScanOptions, Signals, name_from_file, track_name


def _split_loci(loci: pl.Series) -> list[pl.Series]:
    """Turn chr1:100-160 into a chromosome, a position and an end; anything else is unplaced."""
    chrom, *ends = loci.str.extract_groups(LOCUS).struct.unnest()
    pos, end = (
        part.str.replace_all(",", "", literal=True).cast(pl.Int64, strict=False) for part in ends
    )
    return [chrom.alias("chrom"), pos.alias("pos"), end.alias("end")]


class _Reader:
    """Turns a table's rows into blocks, and checks at the end that nothing is amiss."""

    def __init__(
        self, table: Table, roles: ColumnRoles, scan_options: ScanOptions, log: Log
    ) -> None:
        self.table = table
        self.roles = roles
        self.read_options = scan_options.read_options
        self.log = log
        self.map = scan_options.marker_map if "marker" in roles.places else None
        if scan_options.marker_map and not self.map:
            log.warn("--map does not apply: the table names no markers (see --marker)")
        self._samples = RowSamples(table, log)
        has_one_signal = not roles.values[1:] and "sample" not in roles.places
        opens_a_track = roles.layout.section == TRACKS and any(
            re.match(TRACKS.opens, line) for line in table.titles
        )
        self._tracks = has_one_signal and opens_a_track
        self.samples = (
            self._samples.numbers.names
            if "sample" in roles.places or self._tracks
            else self._column_samples()
        )
        text = {"name": "marker", "sample": "sample", "replicate": "replicate"} | (
            {} if self.map else {"chrom": "chrom", "locus": "locus"}
        )
        self._text = {
            column: roles.places[role] for column, role in text.items() if role in roles.places
        }
        self._integers = {
            role: roles.places[role]
            for role in ("pos", "end")
            if role in roles.places and not self.map
        }
        self._watched = [index for index, _ in roles.rules if index is not None]

    def _column_samples(self) -> list[str]:
        pattern = self.roles.layout.sample_in_title
        titles = "\n".join(self.table.titles)
        titled = re.search(pattern, titles) if pattern else None
        own = titled[1].strip() if titled else track_name(titles) or name_from_file(self.log.name)
        has_unnamed_samples = not self.table.headed and len(self.roles.values) > 1
        if not has_unnamed_samples or self.roles.layout is ANY_TABLE:
            return [name or own for name in self.roles.samples]
        return [f"{own}.{number}" for number in range(1, len(self.roles.values) + 1)]

    def _markers(self, rows: Rows) -> pl.DataFrame:
        markers = pl.DataFrame(
            dict(zip([*self._text, *self._integers], [*rows.text, *rows.integers], strict=True))
        )
        if "sample" in self._text:
            markers = markers.with_columns(sample=self._samples.of_rows(markers, rows.cells)).drop(
                "replicate", strict=False
            )
        elif self._tracks or rows.cells.heading:
            markers = markers.with_columns(sample=self._of_track(rows.cells))
        else:
            self._samples.rows[0] += len(markers)
        if "locus" in self._text:
            markers = markers.with_columns(_split_loci(markers["locus"])).drop("locus")
        return self.map.locate(markers) if self.map else markers

    def _of_track(self, cells: Cells) -> pl.Series:
        if not self._tracks:
            raise self.log.error(
                "another track begins here, and cannot be told from the first; give each a "
                "track line, or a file",
                cells.place(0),
            )
        return self._samples.of_heading(cells.heading, cells.height)

    def _by_the_rules(self, values: Floats) -> tuple[Floats, int]:
        """Blank the values that the layout calls missing, and count them."""
        own, watched = np.split(values, [len(self.roles.values)])
        if not self.roles.rules:
            return own, 0
        blank = np.zeros(own.shape, bool)
        columns = iter(watched)
        for index, rule in self.roles.rules:
            cells = own if index is None else next(columns)
            blank |= rule.compare(cells, rule.number) & ~np.isnan(cells)
        return np.where(blank, np.nan, own), int((blank & np.isfinite(own)).sum())

    def blocks(self) -> Iterator[MarkerBlock]:
        wanted = WantedColumns(
            list(self._text.values()),
            list(self._integers.values()),
            self.roles.values + self._watched,
        )
        names = None
        matched = False
        blanked = 0
        for rows in read_rows(self.table, wanted, self.read_options, self.log):
            markers = self._markers(rows)
            values, count = self._by_the_rules(rows.values)
            blanked += count
            if self.map:
                names = names or markers["name"].head(4).fill_null("").to_list()
                matched = matched or bool(markers["mapped"].any())
            yield MarkerBlock(markers, values, rows.cells.keys_id)
        if not self._samples.rows:
            refuse_mostly_bad(0, self.log)
            raise self.log.error("the table has a header but no rows")
        if self.map and names and not matched:
            theirs = some(self.map.markers["name"].head(4).to_list())
            raise self.log.error(
                f"no marker is in the map: the file has {some(names)}, and {self.map.name} has "
                f"{theirs}; give the map of this array"
            )
        if blanked:
            layout = self.roles.layout
            self.log.warn(
                f"counted {counted(blanked, 'value')} as missing, as {layout.tool}'s "
                f"{layout.missing_means}; --raw keeps them"
            )
        self._samples.check_announced("sample" in self._text)


def read_table(file: File, scan_options: ScanOptions) -> Signals:
    """Open a table of signals."""
    table = open_table(
        file, scan_options.read_options, genome_header(scan_options.columns), scan_options.key_cache
    )
    roles = find_roles(table, scan_options, file.log)
    check_roles(table, roles, scan_options, file.log)
    reader = _Reader(table, roles, scan_options, file.log)
    return Signals(
        reader.samples,
        reader.blocks(),
        roles.scale,
        coded=bool(reader.map and reader.map.coded),
        names=" ".join([roles.layout.tool, *(table.names[i] for i in roles.values[:1])]),
        mappable="marker" in roles.places,
        kind=roles.layout.kind or roles.layout.tool,
    )
