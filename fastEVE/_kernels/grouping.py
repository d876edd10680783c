"""Rows with equal keys: finding and numbering them by hashes, and sorting by those numbers."""

import numpy as np

from .._typing import Array, Ints
from .compiler import helper, kernel


@helper
def _mixed(code: int) -> int:
    """Let every bit of a code move the low ones."""
    code = (code ^ (code >> 32 & 0xFFFFFFFF)) * 0x2545F4914F6CDD1D
    return code ^ (code >> 32 & 0xFFFFFFFF)


@kernel
def _weigh(characters: Array, weights: Ints, out: Ints) -> None:
    for row in range(len(out)):
        total = 0
        for place in range(len(weights)):
            total += characters[row, place] * weights[place]
        out[row] = total


@kernel
def _number(hashes: Ints, slots: Ints, count: int, numbers: Array, firsts: Ints) -> tuple[int, int]:
    """Probe linearly until the table is half full. Return the rows done, and the count of keys."""
    mask = len(slots) - 1
    new = 0
    for row in range(len(hashes)):
        at = _mixed(hashes[row]) & mask
        while slots[at, 1] >= 0 and slots[at, 0] != hashes[row]:
            at = (at + 1) & mask
        if slots[at, 1] < 0:
            if 2 * (count + new) > mask:
                return row, count + new
            slots[at, 0] = hashes[row]
            slots[at, 1] = count + new
            firsts[new] = row
            new += 1
        numbers[row] = slots[at, 1]
    return len(hashes), count + new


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


@kernel
def _sift(hashes: Ints, shift: int, once: Ints, twice: Ints, out: Ints) -> int:
    """Keep the hashes that agree with another in the bits that index these two bit tables."""
    mask = 64 * len(once) - 1
    count = 0
    for value in hashes:
        word = np.uint64((value >> shift & mask) >> 6)
        bit = 1 << (value >> shift & 63)
        twice[word] |= once[word] & bit
        once[word] |= bit
    for value in hashes:
        word = np.uint64((value >> shift & mask) >> 6)
        bit = 1 << (value >> shift & 63)
        out[np.uint64(count)] = value
        count += twice[word] & bit != 0
    return count


def has_repeats(hashes: Array) -> bool:
    """Tell whether a hash occurs twice. Three siftings leave only a few to be sorted."""
    hashes = _frozen(hashes).view(np.int64)
    out = np.empty(len(hashes) + 1, np.int64)
    for shift in (0, 20, 40):
        once, twice = np.zeros((2, 1 << (len(hashes) // 16).bit_length()), np.int64)
        hashes = _frozen(out[: _sift(hashes, shift, once, twice, out)])
    suspects = np.sort(hashes)
    return bool((suspects[1:] == suspects[:-1]).any())


def _frozen(array: Array) -> Array:
    """Return a read-only view, so that one compiled kernel serves Polars' arrays and NumPy's."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def text_hashes(text: Array) -> Ints:
    """Hash an array of NumPy's strings by random weights. Their padding adds nothing."""
    width = text.itemsize // 4
    characters = _frozen(text.astype(f"U{width}", copy=False)).view(np.uint32)
    weights = np.random.PCG64(0).random_raw(width).view(np.int64) | 1
    out = np.empty(len(text), np.int64)
    _weigh(characters.reshape(len(text), width), weights, out)
    return out


class HashNumbers:
    """Numbers distinct 64-bit hashes or integers from 0, in the order in which they first come."""

    def __init__(self) -> None:
        self._slots = np.full((1024, 2), -1)  # Each holds a hash and its number.
        self._count = 0

    def _grow(self) -> None:
        used = self._slots[self._slots[:, 1] >= 0]
        self._slots = np.full((4 * len(self._slots), 2), -1)
        self._count = 0
        self.of(used[np.argsort(used[:, 1]), 0])

    def of(self, hashes: Array) -> tuple[Array, Ints]:
        """Return each hash's number as uint32, and the places at which new ones first stand."""
        hashes = _frozen(hashes).view(np.int64)
        numbers = np.empty(len(hashes), np.uint32)
        start = 0
        firsts = []
        while True:
            before = self._count
            places = np.empty(len(hashes) - start, np.int64)
            done, self._count = _number(
                hashes[start:], self._slots, before, numbers[start:], places
            )
            firsts.append(start + places[: self._count - before])
            if (start := start + done) == len(hashes):
                return numbers, np.concatenate(firsts)
            self._grow()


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
