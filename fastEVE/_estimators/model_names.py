"""The fitted model in a few words, such as "jumps, drift; correlated to lag 3"."""

import numpy as np

from .._typing import Array
from .findings import DRIFT

# A slope counts as jumps if the test of W = 0 gives less than the first level. The test is weak
# where drift would fit as well, so the second serves if the slope adds half the variance by lag K.
_LEVEL, _LEVEL_IF_STEEP = 0.001, 0.05
_LEVEL_OF_FLAT = 0.01  # A mean is called flat only if no test rejects that at this level.


def _counted(count: int, noun: str, fate: str) -> str:
    return f"{count:,} {noun}{'s' * (count > 1)} {fate}" if count else ""


def _name(
    jumps: bool, drift: bool, season: bool, moves: bool, memory: float, cut: int, left_out: int
) -> str:
    parts = {"jumps": jumps, "drift": drift, "season or drift": season and not drift}
    mean = ", ".join(part for part, found in parts.items() if found)
    noise = f"correlated to lag {memory:.0f}" if memory else "independent noise"
    losses = _counted(cut, "jump", "cut out"), _counted(left_out, "value", "left out")
    mean = mean or ("jumps or drift" if moves else "flat")
    return "; ".join(filter(None, (mean, noise, ", ".join(filter(None, losses)))))


def model_names(results: Array) -> Array:
    """Name the model of each record of RESULT, or give None where no curve was fitted."""
    steep = results["slope"] * results["K"] > results["variance"] / 2
    jumps = results["p_value"] < np.where(steep, _LEVEL_IF_STEEP, _LEVEL)
    jumps |= results["jumps_cut"] > 0
    drift = (results["degree"] > 1) | (results["finding"] == DRIFT)
    moves = (results["p_value"] < _LEVEL_OF_FLAT) | results["moves"]
    counts = (results[name] for name in ("memory", "jumps_cut", "left_out"))
    names = np.frompyfunc(_name, 7, 1)(jumps, drift, results["own_bands"] > 0, moves, *counts)
    return np.where(np.isnan(results["slope"]), np.array(None), names)
