"""Any batch, regular or ragged, as one table of where its sequences lie in memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from .._kernels.convert import LONG_INTEGERS, converter
from .._kernels.source import FINITE_READER, SOURCE, address_of, origins
from .._kernels.spikes import SPIKELESS_READER
from .._typing import Array, Floats, Ints

_FEW = 50  # Arrays, for which loading a compiled way to their addresses would not pay.


def _address(array: Array) -> int:
    return array.ctypes.data


@cache
def _template(dtype: np.dtype[Any]) -> Array:
    """Return a record with what every sequence of one type has in common."""
    record = np.zeros(1, SOURCE)
    record["converter"], record["itemsize"] = converter(dtype).address, dtype.itemsize
    record["reader"], record["limit"] = FINITE_READER.address, np.inf
    return record


def _table(dtype: np.dtype[Any], addresses: Any, lengths: Any, strides: Any) -> Array:
    table = _template(dtype).repeat(len(addresses))
    table["address"], table["stride"] = addresses, strides
    table["length"] = table["stop"] = lengths
    if dtype == np.float64:
        table["in_place"] = np.equal(strides, 8)
    return table


@dataclass(frozen=True)
class Sequences:
    """Sequences, or pieces of them. Nothing is copied."""

    table: Array  # Records of `_kernels.source.SOURCE`.
    owner: object  # Keeps the memory alive.

    @classmethod
    def from_array(cls, array: Array) -> Self:
        """Take the sequences along the last axis, in C order."""
        addresses: Any = [_address(array)]
        for size, stride in zip(array.shape[:-1], array.strides, strict=False):
            addresses = np.add.outer(addresses, np.arange(size) * stride).ravel()
        table = _table(array.dtype, addresses, array.shape[-1], array.strides[-1])
        if array.dtype in LONG_INTEGERS and array.size:
            table["origin"] = origins(array[..., 0].ravel())
        return cls(table, array)

    @classmethod
    def from_list(cls, arrays: Sequence[Array]) -> Self:
        """Take one-dimensional arrays of any lengths and types."""
        table, dtypes = np.empty(len(arrays), SOURCE), [array.dtype for array in arrays]
        for dtype in (distinct := set(dtypes)):
            rows: Any = slice(None)
            alike = arrays
            if len(distinct) > 1:
                rows = [i for i, other in enumerate(dtypes) if other == dtype]
                alike = [arrays[i] for i in rows]
            locate = address_of if len(alike) > _FEW and dtype.isnative else _address
            strides = np.array([array.strides[0] for array in alike])
            part = _table(dtype, list(map(locate, alike)), np.array(list(map(len, alike))), strides)
            if dtype in LONG_INTEGERS:
                part["origin"] = origins(
                    np.array([a.item(0) if a.size else 0 for a in alike], dtype)
                )
            table[rows] = part
        return cls(table, arrays)

    @classmethod
    def from_ranges(cls, values: Array, starts: Ints, stops: Ints) -> Self:
        """Take `values[start:stop]` for each pair; the ranges may overlap."""
        if len(starts) and (
            starts.min() < 0 or stops.max() > len(values) or (stops < starts).any()
        ):
            raise ValueError(f"offsets must not decrease, and must lie in 0..{len(values)}")
        stride = values.strides[0]
        table = _table(values.dtype, _address(values) + starts * stride, stops - starts, stride)
        if values.dtype in LONG_INTEGERS and len(values):
            table["origin"] = origins(values.take(starts, mode="clip"))
        return cls(table, values)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: Any) -> Self:
        """Return a view for a slice, or a copy for a list of rows."""
        table = self.table[rows] if isinstance(rows, slice) else self.table.take(rows)
        return type(self)(table, self.owner)

    @cached_property
    def lengths(self) -> Ints:
        """The number of values in each sequence or piece, missing ones included."""
        return self.table["stop"] - self.table["start"]

    def cut(self, rows: Any, starts: Any, stops: Any) -> Self:
        """Return pieces: for each of a list of rows, its values from a start to a stop."""
        pieces = self[rows]
        pieces.table["start"], pieces.table["stop"] = starts, stops
        return pieces

    def with_limits(self, limits: Floats) -> Self:
        """Leave out each sequence's values whose isolation is past its limit."""
        table, limited = self.table.copy(), limits != np.inf
        table["limit"] = limits
        if limited.any():
            table["reader"][limited], table["in_place"][limited] = SPIKELESS_READER.address, False
        return type(self)(table, self.owner)

    def with_caps(self, caps: Floats) -> Self:
        """Give each sequence the most that a square counts for, in sums that are clipped."""
        table = self.table.copy()
        table["cap"] = caps
        return type(self)(table, self.owner)

    def sample(self, rows: Ints, count: int) -> Self:
        """Return evenly spaced values of some sequences, spikes and all: about so many, or all."""
        table = self.table.take(rows)
        every = table["length"] // count | 1  # Odd, so as not to keep step with every second value.
        table["stride"] *= every
        table["length"] = table["stop"] = table["length"] // every
        table["reader"], table["in_place"] = FINITE_READER.address, False
        return type(self)(table, self.owner)
