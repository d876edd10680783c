"""The size of genomic waves, in a figure that changes of copy number do not lift.

PennCNV's waviness is the median absolute deviation of the medians of 1 Mb bins, so a tumour's
changes of whole arms lift it too. Here each chromosome is first cut where its medians step, and
each piece is centred. A wave is everywhere, and so never stands out as a step does. What the noise
of the medians would give alone is then taken off.
"""

import math

import numpy as np

from .._kernels.central_peak import MEDIAN_SIZE
from .._typing import Floats

_STEP = 4  # A step stands so many robust standard deviations out.
# Bins on each side of a step. Wide sides show small steps, and narrow ones steps that lie close.
_WIDTHS = (1, 2, 4, 8)
_FEWEST_BINS = 10


def _contrasts(medians: Floats, width: int) -> Floats:
    """Compare the means of the bins on the two sides of each border that has enough of them."""
    sums = np.append(0, np.cumsum(medians))
    return np.abs(sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width


def _cut(medians: Floats, width: int, limit: float) -> list[Floats]:
    """Cut at the largest contrast while it passes the limit."""
    waiting = [medians]
    pieces = []
    while waiting:
        piece = waiting.pop()
        if len(piece) >= 2 * width and (contrasts := _contrasts(piece, width)).max() > limit:
            waiting += np.split(piece, [width + contrasts.argmax()])
        else:
            pieces.append(piece)
    return pieces


def wave_size(chromosomes: list[Floats], noise: float) -> float:
    """Return the waviness that waves alone cause.

    `chromosomes` hold the bins' medians, and `noise` is the standard deviation of one of those.
    """
    pieces = chromosomes
    for width in _WIDTHS:
        if contrasts := [_contrasts(own, width) for own in pieces if len(own) >= 2 * width]:
            usual = max(
                np.median(np.concatenate(contrasts)) / MEDIAN_SIZE, noise * math.sqrt(2 / width)
            )
            pieces = [part for own in pieces for part in _cut(own, width, _STEP * usual)]
    centred = [own - own.mean() for own in pieces if len(own) > 2]
    if (bins := sum(map(len, centred))) < _FEWEST_BINS:
        return math.nan
    deviation = np.median(np.abs(np.concatenate(centred)))
    # The noise's share is taken two standard errors high, so that it cannot pass for a wave.
    share = MEDIAN_SIZE * noise * (1 + 2 * 1.17 / math.sqrt(bins))
    return math.sqrt(max(deviation**2 - share**2, 0))
