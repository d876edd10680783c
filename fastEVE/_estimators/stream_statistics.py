"""What a stream's state shows of spikes, in place of the statistics of its values."""

import numpy as np

from .._kernels.block_sums import SPIKES
from .._kernels.blocks import SQUARES
from .._kernels.source import USED
from .._sums.block_sums import BlockSums
from .._sums.running_sums import RunningSums
from .._typing import Array, Floats
from .kurtosis import GAUSSIAN
from .value_statistics import VALUE_STATISTICS

# Spikes stand so many usual sigmas high, and make the variance so many times the usual one. Less of
# either notes heavy tails and noise whose loudness varies; `python -m bench.constants` shows both.
SPIKE_HEIGHT, SPIKE_LIFT = 18.0, 2.0
_LEAST_KURTOSIS = 4.0  # That of spikes in one value of six.
_FEWEST_ENDS = 5  # With fewer values at each end, their sigma is too rough.


def _noise_at_ends(ends: Floats) -> tuple[Floats, Floats]:
    """Return the sigma of the usual steps other than 0, and the least, which may be infinite."""
    steps = np.abs(np.diff(ends)).reshape(len(ends), -1)
    steps[steps == 0] = np.inf
    steps.sort(axis=1)
    median = steps[np.arange(len(steps)), np.count_nonzero(steps < np.inf, axis=1) // 2]
    usual = steps <= 4 * median[:, None]
    return np.sqrt(np.sum(steps**2, axis=1, where=usual) / (2 * usual.sum(axis=1))), steps[:, 0]


@np.errstate(all="ignore")
def _inferred(running: RunningSums) -> Array | None:
    """Compare the sums with the only values at hand, those at the two ends.

    A spike adds alike to the first two lags, and a jump twice as much to the second.
    """
    n = running.counts[:, USED]
    T, F = running.totals[:, SQUARES], running.totals[:, SQUARES + 1]
    (rows,) = (F[:, 0] * n > (_LEAST_KURTOSIS + GAUSSIAN) / 2 * T[:, 0] ** 2).nonzero()
    if not len(rows) or not len(rows := rows[n[rows] >= 2 * T.shape[1]]):
        return None
    out = np.zeros(len(n), VALUE_STATISTICS)
    usual, out["resolution"][rows] = _noise_at_ends(running.ends[rows])
    out["usual"][rows] = usual
    squares, fourths = (sums[rows, 0] - sums[rows, 1] / 2 for sums in (T, F))
    are_high = fourths > (SPIKE_HEIGHT * usual) ** 2 * squares
    found = are_high & (squares > SPIKE_LIFT * n[rows] * usual**2)
    out["spike_squares"][rows[found]] = squares[found]
    out["spikes"][rows[found]] = np.ceil(squares / fourths * squares)[found]
    return out


def stream_statistics(running: RunningSums) -> Array | None:
    """Return a record of VALUE_STATISTICS for each sequence, or None if there is nothing to say."""
    if not isinstance(running, BlockSums):
        return _inferred(running) if running.ends.shape[2] >= _FEWEST_ENDS else None
    out = np.zeros(len(running.counts), VALUE_STATISTICS)
    out["usual"] = running.sigmas
    out["resolution"] = running.sigmas / 2  # Only steps of rounding lift that past the estimate.
    if not running.drops:
        out["spikes"] = running.tallies[:, SPIKES]
        out["spike_squares"][out["spikes"] > 0] = np.inf  # They are only counted.
    return out
