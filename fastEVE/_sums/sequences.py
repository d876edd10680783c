"""Any batch, regular or ragged, as one table of where its sequences lie in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._kernels.convert import KINDS, SWAPPED
from .._kernels.single_array import address_of
from .._kernels.source import ADDRESS, KIND, LENGTH, START, STOP, STRIDE
from .._typing import Array, Floats, Ints

_FEW = 50  # Arrays, for which loading a compiled way to their addresses would not pay.


def _address(array: Array) -> int:
    return array.ctypes.data


@dataclass(frozen=True)
class Sequences:
    """Sequences, or pieces of them. Nothing is copied."""

    table: Ints  # See `_kernels.source`.
    limits: Floats  # The isolation above which a value is dropped as a spike.
    owner: object  # Keeps the memory alive.

    @classmethod
    def _of(cls, owner: object, address: Any, length: Any, stride: Any, kind: Any) -> Self:
        table = np.empty((len(address), STOP + 1), np.int64)
        table[:, ADDRESS], table[:, STRIDE], table[:, KIND] = address, stride, kind
        table[:, START] = 0
        table[:, LENGTH] = table[:, STOP] = length
        return cls(table, np.full(len(table), np.inf), owner)

    @classmethod
    def from_array(cls, array: Array) -> Self:
        """Take the sequences along the last axis, in C order."""
        address = np.array([_address(array)])
        for size, stride in zip(array.shape[:-1], array.strides, strict=False):
            address = np.add.outer(address, np.arange(size) * stride).ravel()
        return cls._of(array, address, array.shape[-1], array.strides[-1], KINDS[array.dtype])

    @classmethod
    def from_list(cls, arrays: Sequence[Array]) -> Self:
        """Take one-dimensional arrays of any lengths and types."""
        kinds = [KINDS[array.dtype] for array in arrays]
        locate = address_of if len(arrays) > _FEW and max(kinds) < SWAPPED else _address
        strides = [array.strides[0] for array in arrays]
        return cls._of(arrays, list(map(locate, arrays)), list(map(len, arrays)), strides, kinds)

    @classmethod
    def from_ranges(cls, values: Array, starts: Ints, stops: Ints) -> Self:
        """Take `values[start:stop]` for each pair; the ranges may overlap."""
        if len(starts) and (
            starts.min() < 0 or stops.max() > len(values) or (stops < starts).any()
        ):
            raise ValueError(f"offsets must not decrease, and must lie in 0..{len(values)}")
        stride = values.strides[0]
        address = _address(values) + starts * stride
        return cls._of(values, address, stops - starts, stride, KINDS[values.dtype])

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, table=self.table[rows], limits=self.limits[rows])

    @cached_property
    def lengths(self) -> Ints:
        """The number of values in each sequence or piece, missing ones included."""
        return self.table[:, STOP] - self.table[:, START]

    def cut(self, rows: Any, starts: Any, stops: Any) -> Self:
        """Return pieces: for each of a list of rows, its values from a start to a stop."""
        pieces = self[rows]
        pieces.table[:, START], pieces.table[:, STOP] = starts, stops
        return pieces
