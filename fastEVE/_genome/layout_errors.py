"""Refusing a table that cannot be scanned as it stands, with what would read it.

No advice leads to reading markers in the order of the file, which is often that of their names.
"""

import re
import shlex
from collections import Counter

import numpy as np

from .._tables.log import Log, SkippableError, some
from .._tables.table import Table, sample_column
from .._tables.text.expected_header import FINAL_REPORT
from .column_roles import ColumnRoles, kind_of, squeezed
from .layouts import LAYOUTS
from .signals import ScanOptions

_CHROMOSOME = re.compile(
    r"(?i)(chr\w*[_ ]?)?(\d{1,2}[ab]?|[xyzwm]|mt|xy|[ivx]+)|(chr|nc_|cm|scaffold|contig)\S+"
)
_VALUE = re.compile(r"(?i)value|signal|ratio|log2?\W?r\w*")
_ABOUT_A_VALUE = re.compile(r"(?i)(^|[\W_])(var|variance|sd|std|se|error|weight|gc|p)([\W_]|$)")
_MOST_NAMED = 40
_MANY_SAMPLES = 5
_PVAR = {"chrom", "pos", "id", "ref", "alt", "qual", "filter", "info", "cm"}


def _flag(table: Table, name: str, index: int) -> str:
    named = table.headed and table.names[index]
    return f"--{name} {shlex.quote(named) if named else index + 1}"


def _listed(table: Table, columns: list[int]) -> str:
    return some([table.names[i] or f"column_{i + 1}" for i in columns], _MOST_NAMED)


def _unlikeliness(name: str) -> int:
    """Rank a column as the values, by its name."""
    return -1 if _VALUE.fullmatch(name) else int(bool(_ABOUT_A_VALUE.search(name)))


def _sample_pattern(table: Table, numeric: list[int]) -> tuple[str, list[int]]:
    """Return a pattern for a column for each sample, with those columns; or with none.

    Most of their names start alike up to a digit, or there are many. Near miss: the counts
    File1R, File1A and so on, which differ within each number.
    """
    if not table.headed:
        return "", []
    stems = {i: re.match(r"[^\d*?\[]*", table.names[i]) for i in numeric}
    numbered = {i: stem[0] for i, stem in stems.items() if stem and stem[0] != table.names[i]}
    for stem, count in Counter(numbered.values()).most_common(1):
        own = [i for i in numbered if numbered[i] == stem]
        numbers = {tuple(re.findall(r"\d+", table.names[i])) for i in own}
        if 2 * len(numbers) <= count:
            return "", []
        are_most_columns = count > 1 and 2 * count > len(numeric)
        if stem and are_most_columns:
            return f"{stem}*", own
    return "*", numeric if len(numeric) >= _MANY_SAMPLES else []


def _likely_coordinates(
    table: Table, roles: ColumnRoles, kinds: list[str]
) -> tuple[list[int], list[int]]:
    """Return the columns that could be chromosomes, and those that could be positions."""
    chromosomes, positions = [], []
    for index, kind in enumerate(kinds):
        cells = sample_column(table, index)
        if index in roles.values or not cells:
            continue
        if all(map(_CHROMOSOME.fullmatch, cells)) and len(set(cells)) <= max(len(cells) / 2, 1):
            chromosomes.append(index)
        elif kind == "whole" and len(set(cells)) > len(cells) / 2:
            steps = set(np.diff([int(cell[:18]) for cell in cells if cell.isdecimal()]).tolist())
            if steps != {1} or int(cells[0]) > 1:  # A row's number is no position.
                positions.append(index)
    places = roles.places
    return [places["chrom"]] if "chrom" in places else chromosomes, [
        places["pos"]
    ] if "pos" in places else positions


def _is_map(table: Table, kinds: list[str]) -> bool:
    if table.headed:
        names = set(map(squeezed, table.names))
        numeric = {
            squeezed(n) for n, kind in zip(table.names, kinds, strict=False) if kind != "word"
        }
        variants = {"id", "alt"} <= names and numeric <= _PVAR  # Else it holds allele counts.
        return variants or bool({"pfb", "ilmnid", "ilmnstrand"} & names)
    has_plink_width = len(kinds) in (4, 6)  # Of .map and .bim.
    has_alleles_or_none = set(kinds[4:]) <= {"word", "whole"}
    return (
        has_plink_width
        and kinds[1] in ("word", "locus")
        and kinds[3] == "whole"
        and has_alleles_or_none
    )


def check_roles(table: Table, roles: ColumnRoles, scan_options: ScanOptions, log: Log) -> None:
    """Refuse a table without values, or without a way to put them in genome order."""
    refusal = roles.layout.refusal
    has_segments = roles.layout.tool == "CNVkit" and re.search(r"(?i)\.cns(\.\w+)?$", log.name)
    if refusal is None and has_segments:
        refusal = LAYOUTS[0].refusal
    if refusal:
        raise SkippableError(*log.error(refusal).args)
    ordered = roles.placed or ("marker" in roles.places and scan_options.marker_map is not None)
    if roles.values and ordered:
        return
    if not roles.values and any(re.match(FINAL_REPORT.opens, line[:200]) for line in table.titles):
        raise log.error(
            "this Final Report has no log R ratios; export it again from GenomeStudio in the "
            'Standard format (not Matrix), with the field "Log R Ratio"'
        )
    kinds = [
        kind_of(sample_column(table, i), scan_options.read_options)
        for i in range(min(len(table.names), 2000))
    ]
    if not roles.values and _is_map(table, kinds):
        raise log.error("this seems to be a marker map, which has no signals; give it as --map")

    chromosomes, positions = ([], []) if ordered else _likely_coordinates(table, roles, kinds)
    lacks, flags = [], []
    if not roles.values:
        taken = {*roles.places.values(), *chromosomes[:1], *positions[:1]}
        numeric = [
            i for i, kind in enumerate(kinds) if kind in ("number", "whole") and i not in taken
        ]
        numeric.sort(key=lambda i: (_unlikeliness(table.names[i]), kinds[i] == "whole"))
        if not numeric:
            raise log.error(
                "no column holds values for --value: there are only "
                f"{_listed(table, list(range(len(kinds))))}"
            )
        lacks.append(
            f"no column is a log ratio by its name (the numeric ones are {_listed(table, numeric)})"
        )
        pattern, samples = ("", []) if "sample" in roles.places else _sample_pattern(table, numeric)
        matched = set(samples)
        if matched and (others := [i for i in numeric if i not in matched]):
            lacks.append(f"the pattern below leaves out {_listed(table, others)}")
        flags.append(
            f"--value {shlex.quote(pattern)}" if samples else _flag(table, "value", numeric[0])
        )
        flags += ["--log2"] * all(kinds[i] == "whole" for i in samples or numeric[:1])  # Counts.
    seems = "markers or bins along a genome"
    if chromosomes and positions:
        lacks.append(
            "its coordinates have no known names (chromosomes may be "
            f"{_listed(table, chromosomes)}, and positions {_listed(table, positions)})"
        )
        flags += [_flag(table, "chrom", chromosomes[0]), _flag(table, "pos", positions[0])]
    elif not ordered:
        markers = (
            [roles.places["marker"]]
            if "marker" in roles.places
            else [
                i
                for i, kind in enumerate(kinds)
                if kind == "word" and len(set(sample_column(table, i))) > len(table.sample) / 4
            ]
        )
        if not markers:
            raise log.error(
                "this seems to be a plain table, with no marker names or positions among "
                f"{_listed(table, list(range(len(kinds))))}; "
                "if its rows are known to be in order, fasteve estimate reads it"
            )
        seems = "named markers"
        lacks.append(
            "it has no chromosome and position, and the file's order need not be the genome's"
        )
        flags += [] if "marker" in roles.places else [_flag(table, "marker", markers[0])]
        flags += (
            []
            if scan_options.marker_map
            else ["--map FILE (a .pfb, SNP_Map.txt, manifest, .bim, .map or .pvar)"]
        )
    raise log.error(
        f"this seems to be a table of {seems}, but {', and '.join(lacks)}; name what is "
        f"right, as in {' '.join(flags)}"
    )
