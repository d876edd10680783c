"""Signals from BCF, by a walk over its records that reads one FORMAT field where it lies.

The format is that of the VCF specification, section 6. htslib's bindings hand over a record at a
time through Python, which takes several times as long; the tests compare with them.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np
import polars as pl

from .._kernels.compiler import helper, kernel
from .._kernels.convert import convert, converter
from .._kernels.simd import as_int, start_of
from .._tables.log import Log
from .._tables.read_options import ReadOptions
from .._tables.source.files import File
from .._tables.values.numbers import NumberParser
from .._typing import Bytes, Floats, Ints
from .signals import MarkerBlock, ScanOptions, Signals
from .vcf_header import Header, check_found, read_header, several_values

_MAGIC = b"BCF\x02"
_READ = 2**22
_VALUES_A_BLOCK = 2**20
_MOST_RECORDS = 2**17
_LONGEST_RECORD = 2**30
# A typed value starts with a byte: its type in the low half, and its length in the high one.
_SIZES = (0, 1, 2, 4, 0, 4, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0)
_FLOAT, _CHARACTER, _LONG = 5, 7, 15
_DTYPES = tuple(map(np.dtype, ("<f4", "<i1", "<i2", "<i4", "<f4", "<f4")))  # By type.
_RESERVED = 8  # The lowest integers of each size mean "missing", or "no more values".
_FIXED_BYTES = 32  # The two lengths, CHROM, POS, rlen, QUAL and four counts.
_SOUND, _DAMAGED, _SEVERAL = range(3)


def is_bcf(file: File) -> bool:
    return file.start.startswith(_MAGIC)


@helper
def _unsigned(data: Bytes, at: int, size: int) -> int:
    value = 0
    for i in range(size):
        value |= as_int(data[at + i]) << 8 * i
    return value


@helper
def _one_integer(data: Bytes, at: int, stop: int) -> tuple[int, int]:
    """Return a typed integer, such as a key, and where it ends; past `stop` if it is unsound."""
    is_one_integer = at < stop and 0x11 <= data[at] <= 0x13  # Length 1, of int8 to int32.
    if not is_one_integer or at + 1 + _SIZES[data[at] & 15] > stop:
        return 0, stop + 1
    size = _SIZES[data[at] & 15]
    return _unsigned(data, at + 1, size), at + 1 + size


@helper
def _typed(data: Bytes, at: int, stop: int) -> tuple[int, int, int]:
    """Return a typed value's type, its length and where it starts; past `stop` if it is unsound."""
    if at >= stop:
        return 0, 0, stop + 1
    kind, length = as_int(data[at]) & 15, as_int(data[at]) >> 4
    is_missing_value = kind == 0 and length == 0  # No other type has a size of 0.
    if not _SIZES[kind] and not is_missing_value:
        return 0, 0, stop + 1
    if length != _LONG:
        return kind, length, at + 1
    length, at = _one_integer(data, at + 1, stop)
    return kind, length, at


@helper
def _read_field(
    data: Bytes,
    at: int,
    stop: int,
    fields: int,
    wanted: int,
    declared: Bytes,
    converters: Ints,
    out: Floats,
) -> tuple[int, int]:
    """Copy one field of a record's samples to `out`; return a status, and 1 if it is there."""
    status = _SOUND
    found = 0
    for _ in range(fields):
        number, at = _one_integer(data, at, stop)
        kind, length, at = _typed(data, at, stop)
        size = _SIZES[kind]
        overruns = at + size * length * len(out) > stop
        is_wanted_text = number == wanted and kind == _CHARACTER
        if overruns or is_wanted_text:
            return _DAMAGED, 0
        if number == wanted and size * length:
            convert(converters[kind], start_of(data) + at, size, 0, len(out), out, 0)
            for i in range(0 if kind == _FLOAT else len(out)):
                out[i] = math.nan if out[i] < _RESERVED - 2.0 ** (8 * size - 1) else out[i]
            status = _SOUND if length == 1 else _SEVERAL
            found = 1
        if number >= len(declared) or not declared[number]:
            return _DAMAGED, 0
        at += size * length * len(out)
    for i in range(0 if found else len(out)):
        out[i] = math.nan
    return status if at == stop else _DAMAGED, found


@kernel
def _walk(
    data: Bytes,
    wanted: int,
    declared: Bytes,
    converters: Ints,
    places: Ints,
    names: Bytes,
    values: Floats,
) -> tuple[int, int, int, int, int]:
    """Read whole records: a contig and a position, a line of `names` and a row of values for each.

    Return a status, and the counts of bytes read, records, records with the field, and bytes of
    names.
    """
    at = records = with_field = named = 0
    while records < len(values) and at + _FIXED_BYTES <= len(data):
        samples_at = at + 8 + _unsigned(data, at, 4)
        stop = samples_at + _unsigned(data, at + 4, 4)
        if len(data) < stop <= at + _LONGEST_RECORD:
            break
        if stop > len(data) or _unsigned(data, at + 28, 3) != values.shape[1]:
            return _DAMAGED, at, records, with_field, named
        kind, length, start = _typed(data, at + _FIXED_BYTES, samples_at)
        status, found = _read_field(
            data,
            samples_at,
            stop,
            as_int(data[at + 31]),
            wanted,
            declared,
            converters,
            values[records],
        )
        is_sound_name = start + length <= samples_at and (length == 0 or kind == _CHARACTER)
        if status != _SOUND or not is_sound_name:
            return status or _DAMAGED, at, records, with_field, named
        for i in range(length):
            names[named + i] = max(data[start + i], 32)
        names[named + length] = 10
        places[0, records] = _unsigned(data, at + 8, 4)
        places[1, records] = (_unsigned(data, at + 12, 4) + 1) & 0xFFFFFFFF  # BCF counts from 0.
        at = stop
        records += 1
        with_field = with_field + found
        named = named + length + 1
    return _SOUND, at, records, with_field, named


def _markers(places: Ints, names: bytes, header: Header, log: Log) -> pl.DataFrame:
    contigs = np.unique(places[0, np.flatnonzero(np.diff(places[0], prepend=-1))])
    if not header.contigs.keys() >= set(contigs.tolist()):
        raise log.error("a record names a contig that the header lacks, so the file is damaged")
    labels = pl.Series([header.contigs[number] for number in contigs.tolist()])
    ids = pl.Series([names[:-1].decode(errors="replace")]).str.split("\n").explode()
    return pl.DataFrame(
        {
            "chrom": labels.gather(np.searchsorted(contigs, places[0])),
            "pos": places[1],
            "name": ids.set((ids == ".") | (ids == ""), None),
        }
    )  # type: ignore[arg-type]


def _pieces(file: File, start: int) -> Generator[bytes, None, None]:
    with file.open() as stream:
        stream.read(start)
        yield from iter(partial(stream.read, _READ), b"")


def _blocks(
    file: File, start: int, header: Header, read_options: ReadOptions
) -> Iterator[MarkerBlock]:
    size = min(_MOST_RECORDS, max(1, _VALUES_A_BLOCK // len(header.samples)))
    log = file.log
    numbers = NumberParser(read_options)
    values = np.empty((size, len(header.samples)))
    done = 0
    with_field = 0
    data = np.frombuffer(b"", np.uint8)
    converters = np.array([converter(dtype).address for dtype in _DTYPES])
    declared = np.zeros(max(header.format_numbers) + 1, np.uint8)  # Which keys are of FORMAT.
    declared[header.format_numbers] = 1
    for more in file.ahead(_pieces(file, start)):
        data = np.frombuffer(b"".join([data.data, more]), np.uint8)
        names = np.empty(len(data), np.uint8)
        while True:
            places = np.empty((2, size), np.int64)
            status, used, records, found, named = _walk(
                data, header.field_number, declared, converters, places, names, values
            )
            if status != _SOUND:
                fault = (
                    several_values(header)
                    if status == _SEVERAL
                    else "the file is damaged; copy it again"
                )
                raise log.error(fault, f"record {done + records + 1}")
            if not records:
                break
            data = data[used:]
            done = done + records
            with_field = with_field + found
            markers = _markers(places[:, :records], names[:named].tobytes(), header, log)
            yield MarkerBlock(markers, numbers.parsed(values[:records].T.copy()))
    if len(data):
        raise log.error("the file is cut short; copy it again", f"record {done + 1}")
    check_found(done, with_field, header, log)


def read_bcf(file: File, scan_options: ScanOptions) -> Signals:
    """Open FORMAT/LRR, or the field that --value names."""
    with file.open() as stream:
        prefix = stream.read(len(_MAGIC) + 5)
        size = int.from_bytes(prefix[-4:], "little")
        text = stream.read(min(size, _LONGEST_RECORD))
    if len(text) < size or len(prefix) < len(_MAGIC) + 5:
        raise file.log.error("the file is cut short or damaged within its header; copy it again")
    header = read_header(text.decode(errors="replace"), scan_options, file.log)
    return Signals(
        header.samples,
        _blocks(file, len(prefix) + size, header, scan_options.read_options),
        header.scale,
        names=header.field,
        kind=header.field,
    )
