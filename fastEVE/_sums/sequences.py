"""Any batch, regular or ragged, as one table of where its sequences lie in memory."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._kernels.convert import LONG_INTEGERS, converter
from .._kernels.short_rows import Places
from .._kernels.source import FINITE_READER, SOURCE, address_of, origins
from .._kernels.spikes import SPIKELESS_READER
from .._typing import Array, DType, Floats, Ints, Rows

MANY = 256  # From so many sequences on, the kernels for short ones are worth loading.
_FEW = 50  # Arrays, for which loading a compiled way to their addresses would not pay.


def _address(array: Array) -> int:
    return array.ctypes.data


@cache
def _template(dtype: DType) -> Array:
    """Return a record with what every sequence of one type has in common."""
    record = np.zeros(1, SOURCE)
    record["converter"] = converter(dtype).address
    record["itemsize"] = dtype.itemsize
    record["reader"], record["limit"] = FINITE_READER.address, np.inf
    return record


def _table(addresses: Any, lengths: Any, strides: Any, dtype: DType) -> Array:
    table = _template(dtype).repeat(len(addresses))
    table["address"], table["stride"] = addresses, strides
    table["length"] = table["stop"] = lengths
    if dtype == np.float64:
        table["in_place"] = strides == 8
    return table


class Sequences:
    """Sequences, or pieces of them. Nothing is copied."""

    def __init__(self, table: Array, owner: object) -> None:
        self.table = table  # Records of `_kernels.source.SOURCE`.
        self.owner = owner  # Keeps the memory alive.

    @staticmethod
    def from_array(array: Array) -> "Sequences":
        """Take the sequences along the last axis, in C order."""
        if array.ndim == 1 and array.dtype not in LONG_INTEGERS:
            return Sequences(
                _table([_address(array)], len(array), array.strides[0], array.dtype), array
            )
        addresses = np.array([_address(array)], np.int64)
        for size, stride in zip(array.shape[:-1], array.strides, strict=False):
            steps = np.arange(0, size * stride, stride) if stride else np.zeros(size, np.int64)
            addresses = np.add.outer(addresses, steps).ravel()
        lengths = np.empty_like(addresses)
        lengths.fill(array.shape[-1])
        places = Places(addresses, lengths, array.strides[-1], array.dtype)
        has_origins = array.dtype in LONG_INTEGERS and array.size
        return _at(places, array[..., 0].ravel() if has_origins else None, array)

    @staticmethod
    def from_list(arrays: Sequence[Array]) -> "Sequences":
        """Take one-dimensional arrays of any lengths and types."""
        table = np.empty(len(arrays), SOURCE)
        dtypes = [array.dtype for array in arrays]
        for dtype in (distinct := set(dtypes)):
            rows: Any = slice(None)
            alike = arrays
            if len(distinct) > 1:
                rows = [i for i, other in enumerate(dtypes) if other == dtype]
                alike = [arrays[i] for i in rows]
            locate = address_of if len(alike) > _FEW and dtype.isnative else _address
            strides = np.array([array.strides[0] for array in alike])
            part = _table(list(map(locate, alike)), np.array(list(map(len, alike))), strides, dtype)
            if dtype in LONG_INTEGERS:
                part["origin"] = origins(
                    np.array([a.item(0) if a.size else 0 for a in alike], dtype)
                )
            table[rows] = part
        return Sequences(table, arrays)

    @staticmethod
    def from_ranges(values: Array, starts: Ints, stops: Ints) -> "Sequences":
        """Take `values[start:stop]` for each pair; the ranges may overlap."""
        lie_outside = len(starts) and (starts.min() < 0 or stops.max() > len(values))
        if lie_outside or (stops < starts).any():
            raise ValueError(f"offsets must not decrease, and must lie in 0..{len(values)}")
        lengths = np.subtract(stops, starts, dtype=np.int64)
        stride = values.strides[0]
        addresses = _address(values) + np.multiply(starts, stride, dtype=np.int64)
        has_origins = values.dtype in LONG_INTEGERS and len(values)
        firsts = values.take(starts, mode="clip") if has_origins else None
        return _at(Places(addresses, lengths, stride, values.dtype), firsts, values)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: Rows) -> "Sequences":
        """Return a view for a slice, or a copy for a list of rows."""
        table = self.table[rows] if isinstance(rows, slice) else self.table.take(rows)
        return Sequences(table, self.owner)

    @cached_property
    def lengths(self) -> Ints:
        """The number of values in each sequence or piece, missing ones included."""
        return self.table["stop"] - self.table["start"]

    def one_by_one(self) -> "Sequences":
        """Return the same as records, which the kernels for short ones do not take."""
        return self

    def cut(self, rows: Rows, starts: Any, stops: Any) -> "Sequences":
        """Return pieces: for each of a list of rows, its values from a start to a stop."""
        pieces = self[rows]
        pieces.table["start"], pieces.table["stop"] = starts, stops
        return pieces

    def with_limits(self, limits: Floats) -> "Sequences":
        """Leave out each sequence's values whose isolation is past its limit."""
        table = self.table.copy()
        limited = limits != np.inf
        table["limit"] = limits
        if limited.any():
            table["reader"][limited] = SPIKELESS_READER.address
            table["in_place"][limited] = False
        return Sequences(table, self.owner)

    def with_caps(self, caps: Floats) -> "Sequences":
        """Give each sequence the most that a square counts for, in sums that are clipped."""
        table = self.table.copy()
        table["cap"] = caps
        return Sequences(table, self.owner)

    def sample(self, rows: Ints, count: int) -> "Sequences":
        """Return evenly spaced values of some sequences, spikes and all: about so many, or all."""
        table = self[rows].table
        every = table["length"] // count | 1  # Odd, so as not to keep step with every second value.
        table["stride"] *= every
        table["length"] = table["stop"] = table["length"] // every
        table["reader"] = FINITE_READER.address
        table["in_place"] = False
        return Sequences(table, self.owner)


class ManySequences(Sequences):
    """Many whole sequences in one array.

    A record for each would cost short ones more than their sums, so the table is made on demand.
    """

    def __init__(self, places: Places, owner: object) -> None:
        self.places = places
        self.lengths = places.lengths
        self.owner = owner

    @cached_property
    def table(self) -> Array:  # type: ignore[override]
        return _table(*self.places)

    def one_by_one(self) -> Sequences:
        plain = Sequences(self.table, self.owner)
        plain.lengths = self.lengths
        return plain

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, rows: Rows) -> Sequences:
        return Sequences(_table(*self.places.of(rows)), self.owner)


def _at(places: Places, firsts: Array | None, owner: object) -> Sequences:
    """Return the sequences at some places. Long integers come with their first values."""
    origin = None if firsts is None else origins(firsts)
    need_no_origin = origin is None or not origin.any()
    if len(places.lengths) >= MANY and need_no_origin:
        return ManySequences(places, owner)
    table = _table(*places)
    if origin is not None:
        table["origin"] = origin
    return Sequences(table, owner)
