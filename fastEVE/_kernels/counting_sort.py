"""A stable sort by group, for rows whose groups are numbered."""

import numpy as np

from .._typing import Array, Ints
from .compiler import kernel


@kernel
def _count(groups: Array, sizes: Ints) -> None:
    for group in groups:
        sizes[group] += 1


@kernel
def _scatter(groups: Array, words: Ints, next_place: Ints, out: Ints) -> None:
    for row in range(len(groups)):
        group = groups[row]
        out[next_place[group]] = words[row]
        next_place[group] += 1


def _frozen(array: Array) -> Array:
    """Return a read-only view, so that one compiled kernel serves Polars' arrays and NumPy's."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def group_bounds(groups: Array, count: int) -> Ints:
    """Return where each of `count` groups starts once the rows are sorted, and then the end."""
    bounds = np.zeros(count + 1, np.int64)
    _count(_frozen(groups), bounds[1:])
    return np.cumsum(bounds)


def sorted_by_group(values: Array, groups: Array, bounds: Ints) -> Array:
    """Sort 64-bit values along their last axis. `groups` is uint32."""
    out = np.empty(values.shape, values.dtype)
    for own, target in zip(np.atleast_2d(values), np.atleast_2d(out), strict=True):
        _scatter(_frozen(groups), _frozen(own).view(np.int64), bounds.copy(), target.view(np.int64))
    return out
