"""Signals from UCSC's WIG files, in fixed and variable steps, and from bigWig."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import polars as pl

from .._extras import require
from .._indexing import owners_and_ranks
from .._tables.bad_lines import leave_out
from .._tables.log import InputError, Log, library_faults
from .._tables.read_options import warn_of_unused
from .._tables.source.files import File
from .._tables.text.decoding import chunks, first_text, tidy
from .._tables.values.numbers import NOT_WHOLE, NumberParser, cell_message
from .signals import (
    MarkerBlock,
    NamedColumns,
    SampleNumbers,
    ScanOptions,
    Signals,
    name_from_file,
    track_name,
)

_DECLARATION = r"^(fixedStep|variableStep|track)\b"
_MISFIT = (
    "does not fit its declaration: fixedStep takes a value, and variableStep a position and a value"
)
_BIGWIG = (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26")
_INTERVALS_A_BLOCK = 2**17


def is_wig(file: File) -> bool:
    return (
        re.match(
            r"((track|browser|#).*\n\s*)*(fixed|variable)Step\s",
            first_text(file).replace("\r", "\n"),
        )
        is not None
    )


class _Steps:
    """What the declarations so far say of the values that follow."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self.samples = SampleNumbers()
        self.chrom: str | None = None
        self.fixed = False
        self.next = 1
        self.step = 1
        self.span = 1
        self._track: tuple[str, object] = name_from_file(log.name), None

    def declare(self, line: str, number: int) -> None:
        if line.startswith("track"):
            name = track_name(line)
            self.chrom = None
            self._track = name or name_from_file(self.log.name), None if name else number
            return
        given = dict(re.findall(r"(\w+)=(\S+)", line))
        self.fixed = line.startswith("fixed")
        try:
            self.chrom = given["chrom"]
            self.next = _integers(given["start"]) if self.fixed else 1
            self.step, self.span = (_integers(given.get(name, "1")) for name in ("step", "span"))
        except (KeyError, ValueError, OverflowError):
            raise self.log.error(
                "the declaration needs chrom=, and whole numbers for start=, step= and span=",
                f"line {number}",
            ) from None

    def stretch(self, count: int, number: int) -> tuple[Any, ...]:
        """Describe so many lines of values, in the order of `_STRETCH`."""
        if self.chrom is None:
            raise self.log.error(
                "a value comes before its fixedStep or variableStep line", f"line {number}"
            )
        first = self.next
        self.next = self.next + count * self.step
        return (
            self.samples.of(*self._track),
            self.chrom,
            self.fixed,
            first,
            self.step,
            self.span,
            count,
        )


_STRETCH = {
    "sample": pl.UInt32,
    "chrom": pl.String,
    "fixed": pl.Boolean,
    "first": pl.Int64,
    "step": pl.Int64,
    "span": pl.Int64,
    "count": pl.Int64,
}


def _integers(text: str) -> int:
    # R may write a whole number as 1e+06.
    if not 0 <= (number := float(text)) < 2**40 or number % 1:
        raise ValueError(text)
    return int(number)


def _block(lines: pl.DataFrame, steps: _Steps, numbers: NumberParser) -> MarkerBlock | None:
    declares = lines["line"].str.contains(_DECLARATION)
    ranges = []
    done = 0
    for row in [*declares.arg_true().to_list(), len(lines)]:
        if row > done:
            ranges.append(steps.stretch(row - done, lines["number"][done]))
        if row < len(lines):
            steps.declare(lines["line"][row], lines["number"][row])
        done = row + 1
    if not ranges:
        return None
    declared = pl.DataFrame(ranges, _STRETCH, orient="row")
    lines = lines.filter(~declares)
    owners, ranks = owners_and_ranks(declared["count"].to_numpy())
    declared = declared[owners]
    position, value = lines["line"].str.extract_groups(r"^(?:(\S+)\s+)?(.*)$").struct.unnest()

    def make_error(index: int, fault: str) -> InputError:
        return steps.log.error(
            cell_message(lines["line"][index], None, fault), f"line {lines['number'][index]}"
        )

    given, not_whole = numbers.whole_numbers(position)
    values, non_numbers = numbers.convert(value, make_error)
    causes = {i: numbers.why_not_a_number(value[i]) for i in non_numbers.tolist()}
    causes |= dict.fromkeys(not_whole.tolist(), NOT_WHOLE)
    causes |= dict.fromkeys((position.is_null() != declared["fixed"]).arg_true(), _MISFIT)
    leave_out(len(causes), (make_error(i, causes[i]) for i in sorted(causes)), steps.log)
    pos = given.fill_null(declared["first"] + declared["step"] * pl.Series(ranks))
    markers = declared.select("sample", "chrom", pos=pos, end=pos + declared["span"] - 1)
    good = np.ones(len(markers), bool)
    good[list(causes)] = False
    return MarkerBlock(markers.filter(good), values[None, good]) if good.any() else None


def read_wig(file: File, scan_options: ScanOptions) -> Signals:
    steps = _Steps(file.log)
    numbers = NumberParser(scan_options.read_options)
    _warn_of_columns(scan_options, file.log)

    def blocks() -> Iterator[MarkerBlock]:
        first = 1
        for chunk in chunks(file, scan_options.read_options.encoding):
            text = (
                pl.Series("line", [tidy(chunk, file.log)])
                .str.split("\n")
                .explode()
                .str.strip_chars()
            )
            lines = text.to_frame().with_row_index("number", first)
            first += len(text) - 1
            if block := _block(
                lines.filter(~pl.col("line").str.contains(r"^(#|browser\b|$)")), steps, numbers
            ):
                yield block
        if not steps.samples.names:
            raise file.log.error("the WIG file has no values")

    return Signals(steps.samples.names, blocks())


def _warn_of_columns(scan_options: ScanOptions, log: Log) -> None:
    warn_of_unused(scan_options.read_options, log, "WIG and bigWig", ("na", "decimal", "encoding"))
    if scan_options.columns != NamedColumns() or scan_options.marker_map:
        log.warn("WIG and bigWig have no columns to name, and take no map")


def is_bigwig(file: File) -> bool:
    return file.start.startswith(_BIGWIG)


def read_bigwig(file: File, scan_options: ScanOptions) -> Signals:
    pybigtools = require("pybigtools", "bigwig", f"{file.log.name}: reading bigWig")
    numbers = NumberParser(scan_options.read_options)
    handle = file.plain()
    _warn_of_columns(scan_options, file.log)

    def blocks() -> Iterator[MarkerBlock]:
        found = False
        with library_faults(file.log, "bigWig", Exception):
            reader = pybigtools.open(handle)
            for chrom in reader.chroms():
                intervals = reader.records(chrom)
                while len(
                    flat := np.fromiter(
                        chain.from_iterable(islice(intervals, _INTERVALS_A_BLOCK)), float
                    )
                ):
                    start, end, value = flat.reshape(-1, 3).T
                    markers = pl.DataFrame(
                        {"pos": start.astype(np.int64), "end": end.astype(np.int64)}
                    )
                    found = True
                    yield MarkerBlock(
                        markers.with_columns(chrom=pl.lit(chrom)),
                        numbers.parsed(value[None].copy()),
                    )
        if not found:
            raise file.log.error("the bigWig file has no values")

    return Signals([name_from_file(file.log.name)], blocks())
