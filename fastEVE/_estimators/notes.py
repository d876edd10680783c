"""The findings of `misfit`, and those among the values, in words, with one thing to try."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._notes import Note, Option, worded
from .._typing import Array, Ints
from .estimator import Estimator
from .findings import CAUSES, Finding, Situation
from .last_check import NOTES, ROUNDING_STEPS, Contradiction, contradictions
from .misfit import DOMINANT_KURTOSIS, SPIKE_SHARE
from .results import Estimates, has_losses
from .steps import CLIP
from .value_statistics import SENTINEL_REPEATS, VALUE_STATISTICS

_FEWEST_CLIPPED = 10  # Spikes. Heavy tails give a short sequence a few by chance.
_TIMES_USUAL = 2.0  # The usual sigma of a stream is rough.
_FEW = "a few values dominate the estimate"
_HIDDEN = "the noise is too small to show beside the signal"
# Any other method rules out a strong correlation beforehand, so its interval is no bound.
_HIDDEN_FROM_AUTO = (
    f"{_HIDDEN}, so the interval is an upper bound, except on noise as slow as the signal"
)
_TRY_DROPPING = Note(_FEW, "if they are faults, try {}", (Option("outliers", "drop"),))


def _fewest_digits(sentinel: float) -> str:
    """Write a value in the fewest digits that match it, as a float32 if it is one."""
    with np.errstate(over="ignore"):
        single = np.float32(sentinel)
    return str(single if float(single) == sentinel else sentinel).removesuffix(".0")


def _sentinel_note(statistics: np.void, situation: Situation) -> Note:
    sentinel = _fewest_digits(situation.as_written(float(statistics["sentinel"])))
    cause = f"the value {sentinel} occurs {statistics['repeats']:,} times, far from all others"
    cause += ", and inflates sigma"
    if situation.text:
        return Note(cause, "if it means missing, use {}", (Option("na", sentinel),))
    return Note(cause, "if it means missing, take it out")


def _spikes_outweigh(variance: float, statistics: np.void, n: int) -> bool:
    by_rounding = statistics["spikes"] * (ROUNDING_STEPS * statistics["resolution"]) ** 2
    return bool(statistics["spike_squares"] > max(SPIKE_SHARE * n * variance, by_rounding))


def _fill_the_clip(result: np.void, statistics: np.void, n: int) -> bool:
    """Tell whether spikes are so many that they matter even when clipped.

    Segments of one or two values pass for spikes. The slope tells how many of those to expect.
    """
    jump_rate = max(result["slope"], 0) / (result["variance"] * CLIP**2 / 3)
    faults = statistics["spikes"] - 3 * n * jump_rate**2
    are_many = faults >= _FEWEST_CLIPPED and faults * CLIP**2 > SPIKE_SHARE * n
    return are_many and _spikes_outweigh(result["variance"], statistics, n)


def _dwarfs_the_usual(result: Any, statistics: Any) -> Any:
    """Short segments between huge jumps lift an estimate, which then hides that they are huge."""
    is_far_above = result["variance"] > (_TIMES_USUAL * statistics["usual"]) ** 2
    are_rare = result["first_kurtosis"] > DOMINANT_KURTOSIS
    are_huge = result["slope"] > result["variance"]
    return is_far_above & are_rare & are_huge & (statistics["usual"] > 0)


def _main_note(
    estimator: Estimator, situation: Situation, result: np.void, statistics: np.void, n: int
) -> Note | None:
    """Name the likeliest cause, and its cure. Spikes come before the shape of the lag sums."""
    finding = Finding(result["finding"])
    variance = abs(result["variance"])
    options, diagnostics = estimator.options, estimator.diagnostics.of(result)

    def advised(cause: str, kind: Finding) -> Note:
        return diagnostics.note(options, cause, kind, situation, result)

    # The edges of such a signal pass for spikes.
    is_signal = finding in (Finding.STEPS, Finding.UNEVEN) or (finding and result["hidden"])
    # In values that hardly change, glitches set the clip themselves, and then count in full.
    are_clipped = result["clipped"] and not result["first_kurtosis"] > DOMINANT_KURTOSIS
    may_have_spikes = not (are_clipped or has_losses(result) or is_signal or options.takes_median)
    if may_have_spikes and _spikes_outweigh(variance, statistics, n):
        # So do the shortest of many steps, and to drop those would not help.
        with_jumps = result["variance"] + np.nan_to_num(result["slope"] * result["K"])
        may_drop = not situation.dropping and options.method != "auto"
        if may_drop and _spikes_outweigh(with_jumps, statistics, n):
            return _TRY_DROPPING
        return advised(_FEW, Finding.BURSTS)
    if finding:
        return advised(diagnostics.cause(options, finding, situation, result), finding)
    if not result["clipped"] and _dwarfs_the_usual(result, statistics):
        return advised(CAUSES[Finding.LARGE_JUMPS], Finding.LARGE_JUMPS)
    if result["clipped"] and not situation.dropping and _fill_the_clip(result, statistics, n):
        return _TRY_DROPPING
    is_coarse = statistics["resolution"] ** 2 > variance  # That makes rare steps.
    if result["few_values_dominate"] and not is_coarse:
        return advised(_FEW, Finding.BURSTS)
    return None


def _note(
    estimator: Estimator,
    situation: Situation,
    result: np.void,
    statistics: np.void,
    n: int,
    contradiction: Contradiction,
) -> str | None:
    """Odd values explain most, so they come first. A sigma of 0 is named if nothing else is."""
    options = estimator.options
    if statistics["repeats"] >= SENTINEL_REPEATS:
        main: Note | None = _sentinel_note(statistics, situation)
    elif contradiction > Contradiction.ZERO:
        main = NOTES[contradiction]
    else:
        main = _main_note(estimator, situation, result, statistics, n) or NOTES.get(contradiction)
    negative = "negative estimate" if result["variance"] < 0 else None
    last = _HIDDEN if result["hidden"] and main and not contradiction else None
    if result["hidden"] and not main:
        is_last = options.method == "auto" and not result["clipped"]
        cause = _HIDDEN_FROM_AUTO if is_last else _HIDDEN
        main = estimator.diagnostics.of(result).note(
            options, cause, Finding.NONE, situation, result
        )
    if result["bound"] > 0:
        # A stream does not know how far its values spread, and dropped values are not counted.
        holds = not situation.stream and contradiction != Contradiction.DROPPED_ROUNDING
        last = "the interval is " + ("only an upper bound" if holds else "unreliable")
    return worded([negative, main, last], as_flags=situation.as_flags)


def _kinds(results: Array, statistics: Array, contradicted: Ints) -> Ints:
    """Number the kinds of result. Without odd values, those of one kind have one note."""
    marks = (
        statistics["resolution"] ** 2 > np.abs(results["variance"]),
        results["hidden"],
        results["clipped"],
        results["bound"] > 0,
        results["first_kurtosis"] > DOMINANT_KURTOSIS,
        results["few_values_dominate"],
        results["variance"] < 0,
    )
    kinds = len(Contradiction) * results["finding"] + contradicted
    for mark in marks:
        kinds = 2 * kinds + mark
    return kinds


@np.errstate(all="ignore")
def notes_of(
    estimator: Estimator, situation: Situation, estimates: Estimates, statistics: Array | None
) -> Array:
    """Return a note or None, as [K given, sequence]."""
    results = estimates.results
    n = estimates.sums.n
    variance = results["variance"]
    notes = np.empty(results.shape, object)  # All None.
    suspect = (results["finding"] > 0) | results["few_values_dominate"] | results["hidden"]
    outliers = estimates.sums.outliers
    contradicted = contradictions(estimator.options, situation, results, statistics, n, outliers)
    suspect |= contradicted > 0
    if statistics is None and not np.count_nonzero(suspect | np.isnan(variance)):
        return notes
    # The notes on these findings, and on odd values, depend on the sequence.
    odd = (results["finding"] == Finding.MEMORY_LIMIT) | (results["noisy_sigma"] > 0)
    if statistics is None:
        statistics = np.zeros(len(n), VALUE_STATISTICS)
    else:
        are_many = ~results["clipped"] | (statistics["spikes"] * CLIP**2 > SPIKE_SHARE * n)
        are_many |= results["first_kurtosis"] > DOMINANT_KURTOSIS
        are_many &= not estimator.options.takes_median
        odd |= are_many & (statistics["spike_squares"] > SPIKE_SHARE * n * np.abs(variance))
        odd |= statistics["repeats"] >= SENTINEL_REPEATS
        if situation.stream:
            has_none = (results["finding"] == Finding.NONE) & ~results["clipped"]
            odd |= has_none & _dwarfs_the_usual(results, statistics)

    def note_of(j: int, i: int) -> str | None:
        return _note(
            estimator,
            situation,
            results[j, i],
            statistics[i],
            n[i],
            Contradiction(contradicted[j, i]),
        )

    for j, i in np.argwhere(odd):
        notes[j, i] = note_of(j, i)
    js, rows = (suspect & ~odd).nonzero()
    kinds = _kinds(results[js, rows], statistics[rows], contradicted[js, rows])
    for kind in set(kinds.tolist()):  # One sequence of each kind gives the words.
        (alike,) = (kinds == kind).nonzero()
        notes[js[alike], rows[alike]] = note_of(js[alike[0]], rows[alike[0]])
    notes[np.isnan(variance)] = "the values overflow float64"
    for own_notes, K in zip(notes, estimator.options.Ks, strict=True):
        single = replace(estimator.options, Ks=(K,))
        shortest = replace(estimator.limits, most=single.lags).shortest
        as_flag = situation.as_flags and single.name.name != "K"  # K is also the method's symbol.
        name = single.name.as_flag() if as_flag else single
        own_notes[n < shortest] = f"too short: {name} needs {shortest} values"
    return notes
