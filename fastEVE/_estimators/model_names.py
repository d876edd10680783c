"""The fitted model in a few words, such as "jumps, drift; correlated to lag 3"."""

import numpy as np

from .._typing import Array
from .findings import Finding
from .misfit import LEVEL

# A slope counts as jumps if the test of W = 0 rejects at the usual level. The test is weak where
# drift would fit as well, so this one serves if the slope adds half the variance by lag K.
_LEVEL_IF_STEEP = 0.05
_LEVEL_OF_FLAT = 0.01  # A mean is called flat only if no test rejects that at this level.
_BY_ROBUST = 'differences clipped, as by method="robust"'


def _figure(value: float, digits: int = 2) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


def noise_range_in_words(result: np.void) -> str:
    return f"from about {_figure(result['quiet_sigma'])} to {_figure(result['noisy_sigma'])}"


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


def _with_details(name: str, result: np.void) -> str:
    """Put a cycle after the mean, and the range of uneven noise after the noise."""
    mean, noise, *rest = name.split("; ")
    if result["period"]:
        period, amplitude = _figure(result["period"], 3), _figure(result["amplitude"])
        cycle = f"a cycle of period {period} and amplitude {amplitude}"
        mean = cycle if mean == "flat" else f"{mean}, with {cycle}"
    if result["noisy_sigma"]:
        noise += f", uneven {noise_range_in_words(result)}"
    return "; ".join([mean, noise, *rest, *[_BY_ROBUST] * bool(result["clipped"])])


def model_names(results: Array) -> Array:
    """Name the model of each record of RESULT, or give None where no curve was fitted."""
    steep = results["slope"] * results["K"] > results["variance"] / 2
    jumps = results["p_value"] < np.where(steep, _LEVEL_IF_STEEP, LEVEL)
    jumps |= results["jumps_cut"] > 0
    drift = (results["degree"] > 1) | (results["finding"] == Finding.DRIFT)
    moves = (results["p_value"] < _LEVEL_OF_FLAT) | results["moves"]
    counts = (results[name] for name in ("memory", "jumps_cut", "left_out"))
    names = np.frompyfunc(_name, 7, 1)(jumps, drift, results["own_bands"] > 0, moves, *counts)
    has_details = (results["period"] > 0) | (results["noisy_sigma"] > 0) | results["clipped"]
    for place in map(tuple, np.argwhere(has_details)):
        names[place] = _with_details(names[place], results[place])
    return np.where(np.isnan(results["slope"]), np.array(None), names)
