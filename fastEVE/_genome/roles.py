"""Which column of a table is which, by its header."""

import re
from dataclasses import dataclass

from .._tables.log import Log, quoted, some
from .._tables.table import Table
from .._tables.text.header import Expect
from .signals import Fields

# Names without case, spaces or punctuation, the likeliest first.
_ALIASES = {
    "marker": (
        "snpname",
        "name",
        "snp",
        "snpid",
        "marker",
        "markername",
        "markerid",
        "rsid",
        "probe",
        "probeid",
        "probename",
        "probesetid",
    ),
    "chrom": ("chr", "chrom", "chromosome", "seqnames"),
    "pos": ("position", "pos", "mapinfo", "physicalposition", "bp", "start", "chromstart"),
    "end": ("end", "chromend"),
    "sample": ("sampleid", "samplename", "sample", "sampleindex"),
}
_BEDGRAPH_VALUES = ("value", "datavalue", "score")
_LRR = re.compile(r"(?is)(?:(.+?)[._ :])?(?:log[._\s]?r[._\s]?ratio|lrr)")
_PHRASES = (
    r"(?i)log r ratio|b allele freq\w*"
    r"|(snp|sample) (name|id|index|group)|allele[12] - \w+|g[ct] score"
    r"|[xy] raw|cnv (value|confidence)|(top|plus/minus|forward|design) alleles"
)


@dataclass(frozen=True)
class Roles:
    """Column numbers."""

    marker: int | None
    chrom: int | None
    pos: int | None
    end: int | None
    sample: int | None
    values: list[int]
    samples: list[str | None]  # For each value column, the sample that its header names.


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def known_column(names: list[str], role: str) -> int | None:
    """Find a column by its usual names."""
    squeezed = [_squeezed(name) if len(name) < 24 else "" for name in names]
    return next((squeezed.index(alias) for alias in _ALIASES[role] if alias in squeezed), None)


def _named(names: list[str], name: str) -> int | None:
    if name in names:
        return names.index(name)
    return next(
        (i for i, other in enumerate(names) if _squeezed(other) == _squeezed(name) != ""), None
    )


def expectation(fields: Fields) -> Expect:
    """Describe the headers of signal files and maps."""

    def is_header(names: list[str]) -> bool:
        given = [name for name in (*fields.value, fields.chrom, fields.pos, fields.marker) if name]
        found = sum(_named(names, name) is not None for name in given if not name.isdecimal())
        found += sum(known_column(names, role) is not None for role in ("marker", "chrom", "pos"))
        return found + any(map(_LRR.fullmatch, names)) >= 2

    return Expect(is_header, _PHRASES, mixed=True)


def _is_bedgraph(table: Table) -> bool:
    return (
        not table.headed
        and len(table.names) == 4
        and all(
            len(row) >= 3 and row[1][:1].isdecimal() and row[2][:1].isdecimal()
            for row in table.sample[:5]
        )
        and bool(table.sample)
    )


def find_roles(table: Table, fields: Fields, log: Log) -> Roles:
    """Combine what the user says with what the header says. There may be no value column."""
    names = table.names
    if _is_bedgraph(table) and fields == Fields():
        track = re.search(
            r'^track .*\bname=(?:"([^"]+)"|(\S+))', "\n".join(table.titles), re.MULTILINE
        )
        return Roles(None, 0, 1, 2, None, [3], [track and (track[1] or track[2])])

    def given(flag: str, name: str) -> int:
        index = _named(names, name)
        if index is None and name.isdecimal() and 1 <= int(name) <= len(names):
            return int(name) - 1
        if index is None:
            raise log.error(
                f"there is no column {quoted(name)} for --{flag}; the columns are {some(names, 12)}"
            )
        return index

    def role(flag: str) -> int | None:
        name = getattr(fields, flag)
        return given(flag, name) if name else known_column(names, flag)

    values = [given("value", name) for name in fields.value]
    values = values or [i for i, name in enumerate(names) if _LRR.fullmatch(name)]
    values = values or [
        i for i, name in enumerate(names) if _squeezed(name) in ("log2", "log2ratio")
    ]
    if not values and [known_column(names, role) for role in ("chrom", "pos", "end")] == [0, 1, 2]:
        values = [3] if len(names) == 4 and _squeezed(names[3]) in _BEDGRAPH_VALUES else []
    samples = [
        found[1] if (found := _LRR.fullmatch(names[i])) else names[i] if len(values) > 1 else None
        for i in values
    ]
    pos = role("pos")
    interval = pos is not None and _squeezed(names[pos]).endswith("start")
    sample = role("sample")
    if sample is not None and len(values) > 1:
        if fields.sample or not all(
            found and found[1] for found in (_LRR.fullmatch(names[i]) for i in values)
        ):
            raise log.error(
                "the table has a sample column and several value columns "
                f"({some([names[i] for i in values])}); choose one with --value"
            )
        sample = None
    return Roles(
        role("marker"),
        role("chrom"),
        pos,
        known_column(names, "end") if interval else None,
        sample,
        values,
        samples,
    )
