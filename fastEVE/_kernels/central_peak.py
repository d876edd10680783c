"""The centre and the width of the central peak of some differences, which jumps hardly move.

The width is the standard deviation that a Gaussian peak would have. It leaves out NaN, and the
differences that are 0, so that counts and rounded values get about one step of their own.
"""

import math

import numpy as np

from .._typing import Floats
from .compiler import helper
from .reductions import Terms, Values, Vector, add, reduction, where
from .simd import as_int

SAMPLE = 2048  # Differences, which give a width to about 3%.
_FEWEST = 20  # With fewer differences there is no peak to speak of.
_SPARSE = 16  # If under one sampled difference in so many is of use, all are read.
# The peak is what lies within two widths of the centre. Of a Gaussian's standard deviation, that
# has this share.
WITHIN_TWO = 0.8796
MEDIAN_SIZE = 0.6745  # Of a Gaussian value, in standard deviations.
_ROUNDS = 6
_NO_PEAK = (0.0, math.inf, 0.0)


def spread_shares(count: int) -> Floats:
    """Spread places over a sequence, alike from both ends, and in step with no period."""
    cells = np.arange(count // 2)
    half = (cells + (cells + 1) * (np.sqrt(5) - 1) / 2 % 1) / count
    return np.append(half, 1 - half[::-1])


_SHARES = spread_shares(SAMPLE)


@reduction(add, add, add, add)
def within(x: Values, centre: Vector, reach: Vector) -> Terms:
    """Count and sum the deviations within reach, and count and square those of all but zeros."""
    deviation = x[0] - centre
    inside = abs(deviation) <= reach
    moving = inside & (abs(x[0]) > 0)
    return (
        where(inside, 1, 0),
        where(inside, deviation, 0),
        where(moving, 1, 0),
        where(moving, deviation * deviation, 0),
    )


@helper
def sample_of(differences: Floats, count: int, sample: Floats) -> tuple[Floats, int]:
    """Return an array that starts with enough differences, and their count."""
    if count <= SAMPLE:
        return differences, count
    for j in range(SAMPLE // 2):
        place = np.uint64(_SHARES[j] * count)
        sample[2 * j] = differences[place]
        sample[2 * j + 1] = differences[np.uint64(count - 1) - place]
    if within(sample, 0, SAMPLE, 0.0, math.inf)[2] * _SPARSE < SAMPLE:
        return differences, count
    return sample, as_int(SAMPLE)


@helper
def central_peak(differences: Floats, count: int) -> tuple[float, float, float]:
    """Return the centre, the width (infinite if there is no peak), and the share that is no NaN."""
    usable, total, moving, squares = within(differences, 0, count, 0.0, math.inf)
    reach = 2 * math.sqrt(squares / moving)
    if usable < _FEWEST or not 0 < reach < math.inf:
        return _NO_PEAK
    centre = total / usable
    # Close in on the densest half. From further out, many jumps would pass for the peak.
    while reach > 0:
        inside, total, near, _ = within(differences, 0, count, centre, reach / 2)
        if 2 * near <= moving:
            break
        reach /= 2
        centre += total / inside
    for _ in range(_ROUNDS):
        inside, total, near, squares = within(differences, 0, count, centre, reach)
        reach = 2 * math.sqrt(squares / near) / WITHIN_TWO
        centre += total / inside
    return (centre, reach / 2, usable / count) if reach > 0 else _NO_PEAK
