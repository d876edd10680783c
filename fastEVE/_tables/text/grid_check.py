"""A check, at memory speed, that text is a plain grid.

When it reads only some columns, Polars fills short rows with nulls and ignores the rest of long
ones. Either would be a wrong number in silence, so it is given plain grids alone.
"""

import mmap

import numpy as np

from ..._kernels.byte_masks import WIDTH, count_ones, matches, trailing_zeros, word_at
from ..._kernels.compiler import helper, kernel
from ..._typing import Bytes
from .decoding import LONGEST_LINE

_LF = ord("\n")
_CR = ord("\r")
_HASH = ord("#")
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # Odd, so that multiplying by it loses nothing.


@helper
def _masks(data: Bytes, start: int, sep: int) -> tuple[int, int, int, int, int]:
    return (
        matches(data, start, sep),
        matches(data, start, _LF),
        matches(data, start, _CR),
        matches(data, start, _HASH),
        matches(data, start, 0),
    )


@helper
def _mix(digest: np.uint64, word: np.uint64) -> np.uint64:
    digest = (digest ^ word) * _MIXER
    return digest ^ digest >> np.uint64(29)


@helper
def _hash_leading(data: Bytes, start: int, sep: int, cells: int) -> np.uint64:
    """Hash the first cells of the line at `start`, which is known to have more."""
    stop = start
    while cells and stop + WIDTH <= len(data):
        found = matches(data, stop, sep)
        if count_ones(found) >= cells:
            for _ in range(cells - 1):
                found &= found - 1
            stop = stop + trailing_zeros(found) + 1
            cells = 0
        else:
            stop = stop + WIDTH
            cells = cells - count_ones(found)
    while cells:
        stop, cells = stop + 1, cells - (data[stop] == sep)
    digest = _mix(_MIXER, np.uint64(stop - start))
    if stop - start < 8:
        for i in range(start, stop):
            digest = _mix(digest, np.uint64(data[i]))
        return digest
    for i in range(start, stop - 8, 8):
        digest = _mix(digest, word_at(data, i))
    return _mix(digest, word_at(data, stop - 8))


@kernel
def _check_grid(
    data: Bytes, last: Bytes, sep: int, width: int, leading: int
) -> tuple[int, np.uint64]:
    lines = seps = after_cr = line_start = 0
    at_start = 1
    digest = np.uint64(0)
    for start in range(0, len(data) + 1, WIDTH):
        whole = start + WIDTH <= len(data)
        separators, ends, returns, hashes, zeros = (
            _masks(data, start, sep) if whole else _masks(last, 0, sep)
        )
        if zeros | (hashes & (ends << 1 | at_start)) | ((returns << 1 | after_cr) & ~ends):
            return -1, digest
        at_start, after_cr = ends >> 63 & 1, returns >> 63 & 1
        while ends:
            before = (ends & -ends) - 1
            if (
                seps + count_ones(separators & before) != width - 1
                or start - line_start > LONGEST_LINE
            ):
                return -1, digest
            if leading:
                digest = _mix(digest, _hash_leading(data, line_start, sep, leading))
            line_start = start + trailing_zeros(ends) + 1
            separators = separators & ~before
            ends = ends & (ends - 1)
            seps = 0
            lines = lines + 1
        seps += count_ones(separators)
    return lines, digest


def check_grid(
    text: bytes | mmap.mmap, start: int, sep: str, width: int, leading: int = 0
) -> tuple[int, int]:
    """Count the lines from `start`, and hash the first `leading < width` cells of each.

    The count is -1 if a line has other than `width` cells, is too long, is a comment, or has a
    zero byte or a lone carriage return.
    """
    data = np.frombuffer(text, np.uint8)[start:]
    last = text[len(text) - len(data) % WIDTH :] + (b"" if text[-1:] == b"\n" else b"\n")
    padded = np.frombuffer(last.ljust(WIDTH, b"x"), np.uint8)
    lines, digest = _check_grid(data, padded, ord(sep), width, leading)
    return lines, int(digest)
