"""The fitted model in a few words, such as "jumps, drift; correlated to lag 3"."""

import numpy as np

from .._typing import Array
from .findings import DRIFT

# A slope counts as jumps if the test of W = 0 gives less than the first level. The test is weak
# where drift would fit as well, so the second serves if the slope adds half the variance by lag K.
_LEVEL, _LEVEL_IF_STEEP = 0.001, 0.05
_LEVEL_OF_FLAT = 0.01  # A mean is called flat only if no test rejects that at this level.


def _name(jumps: bool, drift: bool, season: bool, moves: bool, memory: float) -> str:
    parts = {"jumps": jumps, "drift": drift, "season or drift": season and not drift}
    mean = ", ".join(part for part, found in parts.items() if found)
    noise = f"correlated to lag {memory:.0f}" if memory else "independent noise"
    return f"{mean or ('jumps or drift' if moves else 'flat')}; {noise}"


def model_names(results: Array) -> Array:
    """Name the model of each record of RESULT, or give None where no curve was fitted."""
    steep = results["slope"] * results["K"] > results["variance"] / 2
    jumps = results["p_value"] < np.where(steep, _LEVEL_IF_STEEP, _LEVEL)
    drift = (results["degree"] > 1) | (results["finding"] == DRIFT)
    moves = (results["p_value"] < _LEVEL_OF_FLAT) | results["moves"]
    name = np.frompyfunc(_name, 5, 1)
    names = name(jumps, drift, results["own_bands"] > 0, moves, results["memory"])
    return np.where(np.isnan(results["slope"]), np.array(None), names)
