"""The header that VCF and BCF files share."""

import re
from dataclasses import replace
from typing import NamedTuple

from .._labelled import COUNT, LOG_R_RATIO
from .._tables.log import Log
from .._tables.read_options import warn_of_unused
from .signals import NamedColumns, ScanOptions

_DECLARATION = re.compile(r"(?m)^##(FILTER|INFO|FORMAT|contig)=<(.*)>")
FIXED_COLUMNS = 9  # Before the samples.


class Header(NamedTuple):
    """The samples, the chosen FORMAT field, and the numbers by which BCF knows names."""

    samples: list[str]
    field: str
    field_number: int
    format_numbers: list[int]
    contigs: dict[int, str]
    scale: str | None


def read_header(text: str, scan_options: ScanOptions, log: Log) -> Header:
    """Check that FORMAT/LRR, or the field that --value names, is declared as a number."""
    named = scan_options.columns
    name, *more = named.value or ["LRR"]
    if more:
        raise log.error("--value names one FORMAT field of a VCF, not several")
    if replace(named, value=()) != NamedColumns() or scan_options.marker_map:
        log.warn("--chrom, --pos, --sample, --marker and --map do not apply to a VCF")
    warn_of_unused(scan_options.read_options, log, "a VCF", ("na", "encoding"))

    # Both dictionaries count names as they first appear, unless IDX gives the number.
    numbers: dict[bool, dict[str, int]] = {False: {"PASS": 0}, True: {}}
    types = {}
    several = set[str]()
    for kind, body in _DECLARATION.findall(text):
        entries = dict(re.findall(r'(\w+)=("(?:[^"\\]|\\.)*"|[^,]*)', body))
        known = numbers[kind == "contig"]
        given = entries.get("IDX", "")
        known.setdefault(
            entries.get("ID", ""),
            int(given) if given.isdecimal() and len(given) < 8 else len(known),
        )
        if kind == "FORMAT":
            types[entries.get("ID", "")] = entries.get("Type")
            several |= {entries.get("ID", "")} if entries.get("Number", "1") not in "1.A" else set()
    numeric = [field for field, kind in types.items() if kind in ("Float", "Integer")]
    single = [field for field in numeric if field not in several]
    if name not in numeric:
        raise log.error(
            f"the header declares no FORMAT/{name} that is a number; export the log R ratios"
            + (
                f", or choose among {', '.join(single)}, as in --value {single[0]}"
                if single
                else ""
            )
        )

    columns = re.search(r"(?m)^#CHROM.*", text)
    samples = columns[0].strip(" \t\r\0").split("\t")[FIXED_COLUMNS:] if columns else []
    if not samples:
        raise log.error("the VCF has no samples" if columns else "the VCF has no #CHROM line")
    scale = COUNT if types[name] == "Integer" else LOG_R_RATIO if name == "LRR" else None
    contigs = {number: contig for contig, number in numbers[True].items()}
    formats = [numbers[False][field] for field in types]
    return Header(samples, name, numbers[False][name], formats, contigs, scale)


def several_values(header: Header) -> str:
    return f"FORMAT/{header.field} has several values for a sample; name a field with one"


def check_found(records: int, with_field: int, header: Header, log: Log) -> None:
    if not with_field:
        raise log.error(
            f"no record has FORMAT/{header.field}"
            if records
            else "the file has a header but no records"
        )
