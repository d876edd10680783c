"""Whether the noise differs along a sequence, and over what range.

The local sigma comes from the turning points, where the values change direction: from how far each
lies beyond its nearer neighbour. No step, ramp or filtered edge adds to that. Each cell leaves out
its largest, which may be a spike. One cell's sigma is rough, so every figure here is made from
products of neighbouring cells, in which their errors cancel.
"""

from functools import partial

import numpy as np

from .._indexing import owners_and_ranks
from .._sums.excerpts import of_excerpts
from .._sums.sequences import Sequences
from .._typing import Array, Bools, Floats, Ints
from .jump_removal import CLEARLY_NOISIER
from .misfit import LARGE_SHARE, SIGNIFICANT_Z, SPIKE_SHARE

# All are 0 where the noise is even.
NOISE_RANGE = np.dtype(
    [
        ("quiet_sigma", float),  # The usual local sigma of the quieter places,
        ("noisy_sigma", float),  # and of those that hold most of the variance.
        ("local_variance", float),  # The mean over all places.
        ("noisy_values", float),  # How many values of even noise would be as precise.
    ]
)
# What a stream adds up over the blocks whose noise is uneven. Checkpoints hold these records.
RANGE_TOTALS = np.dtype([(name, float) for name in ("n", "squares", "quiet", "local", "noisy")])
_CELL = 16
_GAUSSIAN_CELL = 0.714  # What a cell of independent Gaussian noise measures, in sigmas.


def _cell_sigmas(values: Floats, counts: Ints) -> tuple[Floats, Ints]:
    """Return the local sigma of each cell that has enough turning points, and its sequence."""
    steps = np.diff(values, append=values[-1])
    rises, falls, sizes = steps > 0, steps < 0, np.abs(steps)
    turns = ~((rises[1:] & rises[:-1]) | (falls[1:] & falls[:-1]))
    beyond = np.minimum(sizes[1:], sizes[:-1]) * turns
    owners, ranks = owners_and_ranks((counts - 2) // _CELL)
    starts = (np.cumsum(counts) - counts)[owners] + _CELL * ranks
    edges = np.column_stack([starts, starts + _CELL]).ravel()
    total, largest, count = (
        combine.reduceat(terms, edges, dtype=float)[::2]
        for combine, terms in ((np.add, beyond), (np.maximum, beyond), (np.add, turns))
    )
    is_measured = count > 2
    return ((total - largest) / (count - 1) / _GAUSSIAN_CELL)[is_measured], owners[is_measured]


def _ranges(values: Floats, counts: Ints, n: Ints) -> Array:
    sigmas, owners = _cell_sigmas(values, counts)
    unit = np.bincount(owners, sigmas, len(n)) / np.bincount(owners, minlength=len(n))
    sigmas /= unit[owners]
    is_pair = owners[1:] == owners[:-1]
    first, second, owners = sigmas[:-1][is_pair], sigmas[1:][is_pair], owners[1:][is_pair]
    total = partial(np.bincount, owners, minlength=len(n))
    variances = first * second
    pairs = total()
    mean = total(variances) / pairs

    # The squared coefficient of variation of the true local sigma, against what chance gives.
    variation = mean / (total(first + second) / (2 * pairs)) ** 2 - 1
    telling = total(variances > 0)
    scatter = 2 * total(np.nan_to_num(((first - second) / (first + second)) ** 2)) / telling
    is_uneven = variation > np.maximum(LARGE_SHARE, 2 * SIGNIFICANT_Z * scatter / np.sqrt(telling))

    # Cells of a noisy state fall under the mean by chance, and would lift a quiet one's sigma.
    roots, is_quiet = np.sqrt(variances), variances < mean[owners]
    is_quiet &= roots <= (CLEARLY_NOISIER * total(roots * is_quiet) / total(is_quiet))[owners]
    noisy = total(variances**2) / (pairs * mean)
    found = np.zeros(len(n), NOISE_RANGE)
    found["quiet_sigma"] = unit * total(roots * is_quiet) / total(is_quiet)
    found["noisy_sigma"] = unit * np.sqrt(noisy)
    found["local_variance"] = unit**2 * mean
    found["noisy_values"] = n * mean / noisy
    found[~is_uneven] = 0
    return found


def noise_ranges(sequences: Sequences, n: Ints, threads: int) -> Array:
    """Return a record of NOISE_RANGE for each sequence, which has n usable values."""
    return of_excerpts(_ranges, sequences, n, [n], NOISE_RANGE, threads)


def as_totals(ranges: Array, n: Ints, squares: Floats) -> Array:
    """Return RANGE_TOTALS for blocks of n values, whose T_1 without jumps is `squares`."""
    totals = np.zeros(len(n), RANGE_TOTALS)
    is_uneven = ranges["noisy_sigma"] > 0
    totals["n"], totals["squares"] = n * is_uneven, squares * is_uneven
    totals["quiet"], totals["local"] = n * ranges["quiet_sigma"], n * ranges["local_variance"]
    totals["noisy"] = totals["local"] * ranges["noisy_sigma"] ** 2
    return totals


def from_totals(totals: Array, n: Ints, squares: Floats) -> Array:
    """Return the range of all blocks, if the uneven ones matter. T_1 tells the others' noise."""
    even = (squares - totals["squares"]) / 2
    local, noisy = (
        totals["local"] + even,
        totals["noisy"] + even**2 / np.maximum(n - totals["n"], 1),
    )
    found = np.zeros(len(n), NOISE_RANGE)
    found["quiet_sigma"] = totals["quiet"] / totals["n"]
    found["noisy_sigma"] = np.sqrt(noisy / local)
    found["local_variance"] = local / n
    found["noisy_values"] = local / found["noisy_sigma"] ** 2
    found[~(totals["local"] > SPIKE_SHARE * local)] = 0
    return found


def has_no_one_sigma(ranges: Array, variance: Floats, stderr: Floats) -> Bools:
    """Tell where the noise is so uneven that an estimate may be far off.

    It may miss the noisy values, if they lie at an end or were taken for jumps, or rest on few.
    """
    is_wide = ranges["noisy_sigma"] > CLEARLY_NOISIER * ranges["quiet_sigma"]
    misses_them = variance < (1 - SPIKE_SHARE) * ranges["local_variance"]
    error = np.fmax(stderr / variance / 2, np.sqrt(8 / ranges["noisy_values"]))
    return is_wide & (misses_them | (error > SPIKE_SHARE))
