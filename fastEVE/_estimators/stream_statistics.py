"""What a stream's state shows of spikes, in place of the statistics of its values."""

import numpy as np

from .._kernels.block_sums import SPIKES
from .._kernels.blocks import SQUARES
from .._kernels.source import USED
from .._sums.block_sums import BlockSums
from .._sums.running_sums import RunningSums
from .._typing import Array, Floats
from .kurtosis import GAUSSIAN
from .readings import spans_a_turn, unwrapped_variances
from .value_statistics import CHANGING_SHARE, VALUE_STATISTICS, rounding_steps

# Spikes stand so many usual sigmas high, and make the variance so many times the usual one. Less of
# either notes heavy tails and noise whose scale varies; `python -m bench.constants` shows both.
SPIKE_HEIGHT, SPIKE_LIFT = 18.0, 2.0
_LEAST_KURTOSIS = 4.0  # That of spikes in one value of six.
_FEWEST_ENDS = 5  # With fewer values at each end, their sigma is too rough.


def _noise_at_ends(ends: Floats, rare_steps: Floats) -> tuple[Floats, Floats]:
    """Return the sigma of the usual steps other than 0, and the step of rounding, or 0 for none.

    Where the ends are constant, the size of the stream's rare steps must serve. Those of counts
    are mostly 1, and now and then 2.
    """
    steps = np.abs(np.diff(ends)).reshape(len(ends), -1)
    steps[steps == 0] = np.inf
    steps.sort(axis=1)
    moving = np.count_nonzero(steps < np.inf, axis=1)
    median = steps[np.arange(len(steps)), moving // 2]
    is_usual = steps <= 4 * median[:, None]
    usual = np.sqrt(np.sum(steps**2, axis=1, where=is_usual) / (2 * is_usual.sum(axis=1)))
    smallest = np.where(moving, steps[:, 0], np.where(rare_steps < 2, rare_steps / 2, rare_steps))
    resolution = rounding_steps(smallest, np.median(ends, axis=(1, 2)))
    are_glitches = (resolution == 0) & (moving < CHANGING_SHARE * steps.shape[1])
    return np.where(are_glitches, 0, np.where(moving, usual, resolution)), resolution


def _add_odd_steps(running: RunningSums, out: Array) -> None:
    """Compare the sums with the only values at hand, those at the two ends.

    A spike adds alike to the first two lags, and a jump twice as much to the second.
    """
    n = running.counts[:, USED]
    T, F = running.totals[:, SQUARES], running.totals[:, SQUARES + 1]
    (rows,) = (F[:, 0] * n > (_LEAST_KURTOSIS + GAUSSIAN) / 2 * T[:, 0] ** 2).nonzero()
    if not len(rows) or not len(rows := rows[n[rows] >= 2 * T.shape[1]]):
        return
    squares, fourths = (sums[rows, 0] - sums[rows, 1] / 2 for sums in (T, F))
    rare_steps = np.sqrt(F[rows, 0] / T[rows, 0])
    usual, out["resolution"][rows] = _noise_at_ends(running.ends[rows], rare_steps)
    out["usual"][rows] = usual
    # The size of held readings is not known, so only a variance of next to nothing gets the note.
    ties = np.mean(np.diff(running.ends[rows]) == 0, axis=(1, 2))
    out["held_variance"][rows] = (ties > 1 - CHANGING_SHARE) * T[rows, 0] / (2.0 * n[rows] ** 2)
    are_high = fourths > (SPIKE_HEIGHT * usual) ** 2 * squares
    found = are_high & (squares > SPIKE_LIFT * n[rows] * usual**2) & (fourths > 0)
    out["spike_squares"][rows[found]] = squares[found]
    out["spikes"][rows[found]] = np.ceil(squares / fourths * squares)[found]


def _add_angles(running: RunningSums, out: Array) -> None:
    ends = running.ends.reshape(len(out), 2 * running.ends.shape[2])
    least, greatest = ends.min(axis=1), ends.max(axis=1)
    K = running.ends.shape[2]
    if len(rows := np.flatnonzero(spans_a_turn(greatest - least) & (running.counts[:, USED] >= K))):
        values, counts = running.ends[rows].ravel(), np.full(2 * len(rows), K)
        at_each_end = unwrapped_variances(
            values, counts, least[rows].repeat(2), greatest[rows].repeat(2)
        )
        out["unwrapped_variance"][rows] = at_each_end.reshape(-1, 2).max(axis=1)


@np.errstate(all="ignore")
def stream_statistics(running: RunningSums) -> Array | None:
    """Return a record of VALUE_STATISTICS for each sequence, or None if all would be 0."""
    out = np.zeros(len(running.counts), VALUE_STATISTICS)
    if running.ends.shape[2] >= _FEWEST_ENDS:
        _add_odd_steps(running, out)
        _add_angles(running, out)
    if isinstance(running, BlockSums):
        # Blocks know the noise better than the ends do, unless they took glitches for it.
        clipped = running.clipped if running.clip else running.totals
        T, F = clipped[:, SQUARES, 0], clipped[:, SQUARES + 1, 0]
        has_glitches = (out["spikes"] > 0) & (np.sqrt(F / T) > SPIKE_HEIGHT * out["usual"])
        own = np.zeros_like(out)
        own["usual"], own["unwrapped_variance"] = running.sigmas, out["unwrapped_variance"]
        own["resolution"] = running.sigmas / 2  # Only rounding lifts that past the estimate.
        if not running.drops:
            own["spikes"] = running.tallies[:, SPIKES]
            own["spike_squares"][own["spikes"] > 0] = np.inf  # They are only counted.
        out = np.where(has_glitches, out, own)
    return out if np.count_nonzero(out.view(np.uint8)) else None
