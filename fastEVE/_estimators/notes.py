"""The findings of `diagnostics`, and those among the values, in words, with what to try."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._typing import Array
from .diagnostics import BEND, DRIFT, IMPOSSIBLE_CORRELATION, MEMORY_LIMIT
from .estimates import Estimates
from .estimator import Estimator
from .value_statistics import CODE_REPEATS, VALUE_STATISTICS

# Spikes get a note if they hold this share of the variance, which lifts sigma by an eighth, and
# stand so many steps of rounding off. Less of either notes heavy tails and counts, and more misses
# spikes; `python -m bench.constants` shows by how much.
SPIKE_SHARE, ROUNDING_STEPS = 0.2, 8
_CORRELATED = "for correlated noise try --memory auto"
_FAINT = "the sequence is too short to show its noise beside its jumps or drift"
_LONG_OR_SHORT = (
    "for a long memory try a larger -K; if segments are shorter than K, a smaller one, or -K auto "
    "without --memory; a season or a hum looks the same"
)
_FEW = "a few values dominate the estimate"


def _bent(estimator: Estimator) -> str:
    if estimator.searches_memory:
        return f"no correlation within the limit fits the lag sums: {_LONG_OR_SHORT}"
    if estimator.memory:
        return (
            f"the lag sums still bend past lag {estimator.memory}: try a larger --memory, or if "
            "segments are shorter than K, a smaller -K"
        )
    if estimator.trend:
        season = (
            "a season may be too short for any K"
            if estimator.rule
            else "for a short season or short segments try -K auto"
        )
        return (
            "no parabola fits the lag sums: for correlated noise give --memory a number of lags; "
            f"{season}"
        )
    if estimator.rule == "auto":
        return (
            f"the lag sums bend, which -K auto takes for short segments; {_CORRELATED} in its "
            "place, and for a season add --trend"
        )
    return (
        f"the lag sums bend: {_CORRELATED}; for segments shorter than K, -K auto; for a season, "
        "--trend -K auto"
    )


def _shape_notes(estimator: Estimator) -> dict[int, str]:
    if estimator.searches_memory:
        drift = "the mean drifts: try --trend, with a number of lags for --memory"
    elif estimator.memory:
        drift = "the mean drifts: add --trend"
    else:
        drift = (
            "the mean drifts: try --trend, with -K auto for a season; or, if the noise is "
            "filtered, --memory auto"
        )
    return {
        BEND: _bent(estimator),
        DRIFT: drift,
        MEMORY_LIMIT: f"the memory reaches its limit: {_LONG_OR_SHORT}",
        IMPOSSIBLE_CORRELATION: "the fitted correlation is impossible (a long-run variance "
        "below 0, or a correlation past 1): the sequence is too short for it, or segments are "
        "shorter than K",
    }


def _as_written(code: float) -> str:
    """Write a value in the fewest digits that match it, as a float32 if it is one."""
    with np.errstate(over="ignore"):
        single = np.float32(code)
    return str(single if float(single) == code else code).removesuffix(".0")


def _value_note(statistics: Any, variance: float, n: int) -> str | None:
    """Say which values make the estimate what it is."""
    if statistics["repeats"] >= CODE_REPEATS:
        code = _as_written(float(statistics["code"]))
        return (
            f"the value {code} occurs {statistics['repeats']:,} times, far from all others: if it "
            f"means missing, use --na={code}"
        )
    weighty = statistics["spike_squares"] > SPIKE_SHARE * n * variance
    if (
        weighty
        and statistics["spike_squares"]
        > statistics["spikes"] * (ROUNDING_STEPS * statistics["resolution"]) ** 2
    ):
        return f"{_FEW}: if they are faults, try --drop-outliers, or --na if they mean missing"
    return None


def _has_odd_values(statistics: Any, variance: Any, n: Any) -> Any:
    return (statistics["spike_squares"] > SPIKE_SHARE * n * variance) | (
        statistics["repeats"] >= CODE_REPEATS
    )


@np.errstate(over="ignore", invalid="ignore")
def notes_of(estimator: Estimator, estimates: Estimates, statistics: Array | None) -> Array:
    """Return a note or None, as [K given, sequence]. A stream has no value statistics."""
    results, n = estimates.results, estimates.sums.n
    variance, findings = results["variance"], results["finding"]
    notes, dominated = np.empty(variance.shape, object), results["few_values_dominate"]  # All None.
    if statistics is None or not estimator.fits_line:
        if not np.count_nonzero(findings | dominated | ~(variance >= 0)):
            return notes
        statistics = np.zeros(len(n), VALUE_STATISTICS)
    size = np.abs(variance)

    # Later notes replace earlier ones, since they name a likelier cause.
    coarse = statistics["resolution"] ** 2 > size  # Rounded so coarsely, noise shows as rare steps.
    notes[dominated & ~coarse] = f"{_FEW}: look for a burst, and cut it out"
    for finding, note in _shape_notes(estimator).items():
        notes[findings == finding] = note
    for j, i in np.argwhere(_has_odd_values(statistics, size, n)):
        notes[j, i] = _value_note(statistics[i], size[j, i], n[i]) or notes[j, i]
    negative = variance < 0
    notes[negative] = [f"negative estimate; {note or _FAINT}" for note in notes[negative]]
    notes[np.isnan(variance)] = "the values overflow float64"
    for own_notes, K in zip(notes, estimator.Ks, strict=True):
        single = replace(estimator, Ks=(K,))
        own_notes[n < single.shortest] = f"too short: {single} needs {single.shortest} values"
    return notes
