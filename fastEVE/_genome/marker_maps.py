"""Marker maps: where the markers of a file without coordinates lie."""

from dataclasses import dataclass

import polars as pl

from .._tables.bad_lines import refuse_mostly_bad, report_count
from .._tables.formats import open_table
from .._tables.log import Log, counted, some
from .._tables.read_options import ReadOptions
from .._tables.source.files import display_name, open_file
from .._tables.table import WantedColumns
from .._tables.values.conversion import read_rows
from .column_roles import genome_header, known_column, squeezed
from .signals import NamedColumns

_PLINK = {6: (1, 0, 3), 4: (1, 0, 3), 3: (1, 0, 2)}  # Name, chromosome, position in .bim and .map.


@dataclass(frozen=True)
class MarkerMap:
    """A map's name, and its name, chrom and pos columns."""

    name: str
    markers: pl.DataFrame
    coded: bool  # It is PLINK's, which gives sex chromosomes numbers.

    def locate(self, markers: pl.DataFrame) -> pl.DataFrame:
        """Add coordinates, and whether each marker is `mapped`."""
        mapped = self.markers.with_columns(mapped=True)
        named = markers.with_columns(pl.col("name").str.strip_chars())
        return named.join(mapped, on="name", how="left", maintain_order="left")


def read_map(source: str, read_options: ReadOptions, skip_bad_lines: bool) -> tuple[MarkerMap, Log]:
    """Read a .pfb, SNP_Map.txt, manifest, .bim, .map or .pvar; return it with its log."""
    log = Log(display_name(source), skips_bad_lines=skip_bad_lines)
    with open_file(source, log) as file:
        read_options = ReadOptions(na=read_options.na, encoding=read_options.encoding)
        table = open_table(file, read_options, genome_header(NamedColumns()))
        name, chrom, pos = (known_column(table.names, role) for role in ("marker", "chrom", "pos"))
        if pvar := name is None and "id" in (headers := list(map(squeezed, table.names))):
            name = headers.index("id")
        if coded := not table.headed and len(table.names) in _PLINK:
            name, chrom, pos = _PLINK[len(table.names)]
            if not all(
                row[chrom][:2].lower() != "rs" and len(row[chrom]) < 30 for row in table.sample[:12]
            ):
                name, chrom, pos = 0, 1, 2  # A .pfb without its header.
        if name is None or chrom is None or pos is None:
            raise log.error(
                "a map needs Name, Chr and Position columns, or must be a PLINK .bim, .map "
                "or .pvar; "
                f"this one has {some(table.names, 8)}"
            )
        parts = [
            pl.DataFrame(
                {
                    "name": rows.text[0].str.strip_chars(),
                    "chrom": rows.text[1],
                    "pos": rows.integers[0],
                }
            )
            for rows in read_rows(table, WantedColumns([name, chrom], [pos]), read_options, log)
        ]
    refuse_mostly_bad(sum(map(len, parts)), log)
    report_count(log)
    if not parts:
        raise log.error("the map has a header but no rows")
    markers = pl.concat(parts).drop_nulls("name").unique(maintain_order=True)
    if coded or pvar:  # PLINK writes 0 for a position that it does not know.
        markers = markers.with_columns(pl.col("pos").replace(0, None))
    twice = markers["name"].is_duplicated()
    if twice.any():
        names = markers.filter(twice)["name"].unique(maintain_order=True).to_list()
        log.warn(
            f"left out {counted(len(names), 'marker')} with more than one position: {some(names)}"
        )
    return MarkerMap(log.name, markers.filter(~twice).rechunk(), coded), log
