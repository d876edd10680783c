"""The two factors of the noise covariance between sequences.

A difference at lag k is a sum of k first differences, so any weighted sum of products of such
differences is the product of the first differences with a banded filter of them. Differences
come first, so an offset costs no digits.
"""

from .._typing import Array, Floats
from .compiler import helper, kernel
from .simd import lesser, move
from .source import load


@helper
def _filter(steps: Floats, taps: Floats, out: Floats) -> None:
    """Set out[i] to the sum over h of taps[h] * steps[i + h], four taps at a time."""
    for i in range(len(out)):
        out[i] = 0.0
    for h in range(0, len(taps), 4):
        a = taps[h]
        b = taps[h + 1]
        c = taps[h + 2]
        d = taps[h + 3]
        shifted = steps[h:]
        for i in range(len(out)):
            out[i] += a * shifted[i] + b * shifted[i + 1] + c * shifted[i + 2] + d * shifted[i + 3]


@kernel
def filter_steps(
    table: Array, start: int, taps: Floats, buffer: Floats, steps: Floats, filtered: Floats
) -> None:
    """Fill a block of each circle's first differences from `start`, and the same filtered.

    The number of taps is a multiple of four. The buffer has a place for each, for each step, and
    one more.
    """
    count = steps.shape[1]
    for row in range(len(table)):
        source = table[row]
        filled = 0
        while filled < len(buffer):
            place = (start + filled) % source.length
            run = lesser(len(buffer) - filled, source.length - place)
            load(source, place, run, buffer, filled)
            filled += run
        for i in range(len(buffer) - 1):
            buffer[i] = buffer[i + 1] - buffer[i]
        move(buffer, 0, steps[row], 0, count)
        _filter(buffer, taps, filtered[row])
