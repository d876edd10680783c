"""The findings of `diagnostics`, and those among the values, in words, with one thing to try.

Notes name the library's arguments. The commands turn those into flags; see `_cli.note_flags`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from .diagnostics import BEND, BURSTS, CORRELATED, DRIFT, IMPOSSIBLE_CORRELATION, MEMORY_LIMIT
from .estimates import Estimates
from .estimator import MOST_MODEL_LAGS, Estimator
from .value_statistics import CODE_REPEATS, VALUE_STATISTICS

# Spikes get a note if they hold this share of the variance, which lifts sigma by an eighth, and
# stand so many steps of rounding off. Less of either notes heavy tails and counts, and more misses
# spikes; `python -m bench.constants` shows by how much.
SPIKE_SHARE, ROUNDING_STEPS = 0.2, 8
_FEW = "a few values dominate the estimate"
_CUT_OUT = "look for a burst, and cut it out"
_HIDDEN = "the noise is too small to show beside the signal, so this model gives an upper bound"
_CAUSES = {
    DRIFT: "the mean drifts",
    MEMORY_LIMIT: "the memory reaches its limit",
    IMPOSSIBLE_CORRELATION: "the fitted correlation is impossible (a long-run variance below 0, or "
    "a correlation past 1)",
    BURSTS: "a few deep segments, peaks or bursts pass for noise, or hide it",
    CORRELATED: "the noise seems correlated, which a parabola takes for jumps or drift",
}


class Situation(NamedTuple):
    """What limits the advice and the warnings."""

    stream: bool = False  # Nothing that needs all the values at once is on offer.
    rolling: bool = False  # Nor is method="auto".
    filling: bool = False  # More values are to come, so too few need no warning.
    dropping: bool = False  # outliers="drop" is on already.
    text: bool = False  # The values were read from a table, so `na` is on offer.
    as_written: Callable[[float], float] = float  # Turns a value back into the table's units.


def _cause(estimator: Estimator, finding: int) -> str:
    if finding != BEND:
        return _CAUSES[finding]
    if estimator.searches_memory:
        return "no correlation within the limit fits the lag sums"
    if estimator.memory:
        return f"the lag sums still bend past lag {estimator.memory}"
    if estimator.trend:
        return "no parabola fits the lag sums"
    return "the lag sums bend, as under correlated noise, short segments or a season"


def _another_method(estimator: Estimator, method: str) -> str:
    """Advise a method, and name the arguments that it would refuse or suffer from."""
    in_the_way = [name for name in ("memory", "trend") if getattr(estimator, name)]
    if method == "auto" and estimator.K_was_given:
        in_the_way.append("K")
    if method == "auto" and estimator.max_K_was_given:
        in_the_way.append("max_K")
    without = " or ".join(f"`{name}`" for name in in_the_way)
    return f'try method="{method}"' + (f", without {without}" if without else "")


def _advice(estimator: Estimator, situation: Situation, finding: int, n: int) -> str | None:
    """Return what helps with a finding in the lag sums, if anything does."""
    if finding == BURSTS:
        return _CUT_OUT if situation.stream else _another_method(estimator, "dk")
    if situation.rolling:
        if finding == DRIFT and estimator.rule != "tuned":
            return "try trend=True"
        return 'outside a rolling window, try method="auto"'
    if not estimator.automatic:
        return _another_method(estimator, "auto")
    more = min(4 * estimator.lags, MOST_MODEL_LAGS)
    if finding == MEMORY_LIMIT and estimator.lags_for(n, more) >= 2 * estimator.lags:
        return f"try K={estimator.lags_for(n, more)}"
    return None


def _fewest_digits(code: float) -> str:
    """Write a value in the fewest digits that match it, as a float32 if it is one."""
    with np.errstate(over="ignore"):
        single = np.float32(code)
    return str(single if float(single) == code else code).removesuffix(".0")


def _note(
    estimator: Estimator, situation: Situation, result: Any, statistics: Any, n: int
) -> str | None:
    """Name the likeliest cause, and its cure. Odd values come before the shape of the lag sums."""
    size, finding, cause, advice = abs(result["variance"]), result["finding"], None, None
    spikes, resolution = statistics["spike_squares"], statistics["resolution"]
    if statistics["repeats"] >= CODE_REPEATS:
        code = _fewest_digits(situation.as_written(float(statistics["code"])))
        cause = f"the value {code} occurs {statistics['repeats']:,} times, far from all others"
        advice = "if it means missing, " + (f'use na="{code}"' if situation.text else "take it out")
    elif not (finding == BURSTS and result["hidden"]) and spikes > max(
        SPIKE_SHARE * n * size, statistics["spikes"] * (ROUNDING_STEPS * resolution) ** 2
    ):
        can_drop = not situation.stream and not situation.dropping
        cause, advice = _FEW, 'if they are faults, try outliers="drop"' if can_drop else _CUT_OUT
    elif finding:
        cause, advice = _cause(estimator, finding), _advice(estimator, situation, finding, n)
    elif result["few_values_dominate"] and resolution**2 <= size:  # Else rounding makes rare steps.
        cause, advice = _FEW, _CUT_OUT if situation.stream else _another_method(estimator, "dk")
    elif result["hidden"]:
        cause, advice = _HIDDEN, _advice(estimator, situation, finding, n)
    parts = [
        "negative estimate" if result["variance"] < 0 else None,
        f"{cause}: {advice}" if advice else cause,
        _HIDDEN if result["hidden"] and cause != _HIDDEN else None,
    ]
    return "; ".join(filter(None, parts)) or None


@np.errstate(over="ignore", invalid="ignore")
def notes_of(
    estimator: Estimator, situation: Situation, estimates: Estimates, statistics: Array | None
) -> Array:
    """Return a note or None, as [K given, sequence]. An accumulator has no value statistics."""
    results, n = estimates.results, estimates.sums.n
    variance, notes = results["variance"], np.empty(results.shape, object)  # All None.
    suspect = results["finding"] | results["few_values_dominate"] | results["hidden"]
    if statistics is None or not estimator.fits_line:
        if not np.count_nonzero(suspect | ~(variance >= 0)):
            return notes
        statistics = np.zeros(len(n), VALUE_STATISTICS)
    # Most notes follow from a few marks alone, and one sequence of each kind gives the words.
    size = np.abs(variance)
    odd = statistics["spike_squares"] > SPIKE_SHARE * n * size
    odd |= (statistics["repeats"] >= CODE_REPEATS) | (results["finding"] == MEMORY_LIMIT)
    kinds = 16 * results["finding"] + 8 * (statistics["resolution"] ** 2 > size)
    kinds += 4 * results["hidden"] + 2 * results["few_values_dominate"] + (variance < 0)
    kinds[odd | (suspect == 0)] = -1
    for j, i in np.argwhere(odd):
        notes[j, i] = _note(estimator, situation, results[j, i], statistics[i], n[i])
    for kind in set(kinds[kinds >= 0].tolist()):
        j, i = divmod(int((alike := kinds == kind).argmax()), len(n))
        notes[alike] = _note(estimator, situation, results[j, i], statistics[i], n[i])
    notes[np.isnan(variance)] = "the values overflow float64"
    for own_notes, K in zip(notes, estimator.Ks, strict=True):
        single = replace(estimator, Ks=(K,))
        own_notes[n < single.shortest] = f"too short: {single} needs {single.shortest} values"
    return notes
