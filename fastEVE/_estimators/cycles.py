"""The period and the amplitude of a sequence's largest cycle, such as mains hum.

method="auto" counts a cycle as signal, but a user may count it as noise, and so is told its size.
It is a sharp peak in the periodogram of the first differences, in which jumps leak far less than
in that of the values.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._sums.excerpts import MOST_VALUES, of_excerpts
from .._sums.sequences import Sequences
from .._typing import Array, Bools, Floats, Ints
from .misfit import LEVEL
from .steps import CLIP

CYCLE = np.dtype([("period", float), ("amplitude", float)])  # Both are 0 if there is none.
_LOBE = 2  # Under a Hann window, a sine's peak reaches so many frequencies to each side.
_BESIDE = 16  # Frequencies on each side of a peak, which give the level of the noise there.
FEWEST_VALUES = 4 * _BESIDE + 1


def _fast_sizes(counts: Ints) -> Ints:
    """Keep the three leading bits, so that the transforms are fast, and of few sizes."""
    dropped = np.maximum(np.frexp(counts)[1] - 3, 0)
    return counts >> dropped << dropped


def _largest_cycles(steps: Floats) -> Array:
    """Take a row of first differences for each sequence, in units of their usual size."""
    size = steps.shape[1]
    steps = (steps - steps.mean(axis=1, keepdims=True)) * np.hanning(size + 1)[:-1]
    spectrum = np.fft.rfft(steps)
    power = spectrum.real**2 + spectrum.imag**2
    # The spectrum is its own mirror image at both ends.
    reach = _LOBE + _BESIDE
    padded = np.pad(power, ((0, 0), (reach, reach)), "reflect")
    sums = np.zeros((len(power), padded.shape[1] + 1))
    np.cumsum(padded, axis=1, out=sums[:, 1:])

    def within(distance: int) -> Floats:
        later, earlier = sums[:, reach + distance + 1 :], sums[:, reach - distance :]
        return later[:, : power.shape[1]] - earlier[:, : power.shape[1]]

    lobes = within(_LOBE)
    level = (within(reach) - lobes) / (2 * _BESIDE)
    # The level has about _BESIDE degrees of freedom, and each frequency is a chance to err.
    threshold = _BESIDE * ((size / LEVEL) ** (1 / _BESIDE) - 1)
    is_peak = power > np.maximum(threshold * level, 1e-9 * sums[:, -1:])
    is_peak[:, : _LOBE + 1] = False
    rows, peaks = is_peak.nonzero()

    around = sliding_window_view(padded, 2 * _LOBE + 1, axis=1)[rows, peaks + _BESIDE]
    frequency = (peaks + around @ np.arange(-_LOBE, _LOBE + 1.0) / lobes[rows, peaks]) / size
    # A Hann window leaves 3/8 of the power, and differencing scales a sine by 2 sin(pi f).
    sides = np.where(peaks + _LOBE < size // 2, 4, 1)
    amplitude = np.sqrt(sides * lobes[rows, peaks] * 8 / 3) / (2 * size * np.sin(np.pi * frequency))
    found = np.zeros(len(steps), CYCLE)
    order = np.argsort(amplitude, kind="stable")  # The largest is written last.
    found["period"][rows[order]] = 1 / frequency[order]
    found["amplitude"][rows[order]] = amplitude[order]
    return found


def _of_first_values(values: Floats, counts: Ints, has_jumps: Bools) -> Array:
    found = np.zeros(len(counts), CYCLE)
    starts = np.cumsum(counts) - counts
    for count, drops_jumps in set(zip(counts.tolist(), has_jumps.tolist(), strict=True)):
        alike = (counts == count) & (has_jumps == drops_jumps)
        steps = np.diff(sliding_window_view(values, count)[starts[alike]])
        sizes = np.abs(steps)
        usual = sizes.mean(axis=1, keepdims=True)
        if drops_jumps:
            for _ in range(2):  # Huge jumps inflate the first mean.
                usual = np.minimum(sizes, CLIP * usual).mean(axis=1, keepdims=True)
            steps *= sizes < CLIP * usual
        own = _largest_cycles(steps / usual)
        own["amplitude"] *= np.where(own["period"] > 0, usual[:, 0], 0)
        found[alike] = own
    return found


def largest_cycles(sequences: Sequences, n: Ints, has_jumps: Bools, threads: int) -> Array:
    """Return a record of CYCLE for each sequence, from the first of its n usable values."""
    leading = _fast_sizes(np.minimum(n - 1, MOST_VALUES)) + 1
    return of_excerpts(_of_first_values, sequences, n, [has_jumps], CYCLE, threads, leading=leading)
