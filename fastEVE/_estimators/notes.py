"""The findings of `diagnostics`, and those among the values, in words, with one thing to try."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._notes import Note, Option, worded
from .._typing import Array, Ints
from .diagnostics import DOMINANT_KURTOSIS
from .estimates import Estimates
from .estimator import Estimator
from .findings import BURSTS, CAUSES, LARGE_JUMPS, MEMORY_LIMIT, NO_FINDING, STEPS, Situation
from .steps import CLIP
from .value_statistics import CODE_REPEATS, VALUE_STATISTICS

# Spikes get a note if they hold this share of the variance, which lifts sigma by an eighth, and
# stand so many steps of rounding off. Less of either notes heavy tails and counts, and more misses
# spikes; `python -m bench.constants` shows by how much.
SPIKE_SHARE = 0.2
ROUNDING_STEPS = 8
_FEWEST_CLIPPED = 10  # Spikes. Heavy tails give a short sequence a few by chance.
_TIMES_USUAL = 2.0  # The usual sigma of a stream is rough.
_FEW = "a few values dominate the estimate"
_HIDDEN = "the noise is too small to show beside the signal, so this model gives an upper bound"
_TRY_DROPPING = Note(_FEW, "if they are faults, try {}", (Option("outliers", "drop"),))


def _fewest_digits(code: float) -> str:
    """Write a value in the fewest digits that match it, as a float32 if it is one."""
    with np.errstate(over="ignore"):
        single = np.float32(code)
    return str(single if float(single) == code else code).removesuffix(".0")


def _code_note(statistics: np.void, situation: Situation) -> Note:
    code = _fewest_digits(situation.as_written(float(statistics["code"])))
    cause = f"the value {code} occurs {statistics['repeats']:,} times, far from all others"
    if situation.text:
        return Note(cause, "if it means missing, use {}", (Option("na", code),))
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
    """Name the likeliest cause, and its cure. Odd values come before the shape of the lag sums."""
    if statistics["repeats"] >= CODE_REPEATS:
        return _code_note(statistics, situation)
    finding = int(result["finding"])
    variance = abs(result["variance"])
    is_signal = finding == STEPS or (finding and result["hidden"])  # Its edges pass for spikes.
    may_have_spikes = not (estimator.clips or result["levelled"] or is_signal)
    if may_have_spikes and _spikes_outweigh(variance, statistics, n):
        # So do the shortest of many steps, and to drop those would not help.
        with_jumps = result["variance"] + result["slope"] * result["K"]
        may_drop = not situation.dropping and (situation.stream or not estimator.is_whole_model)
        if may_drop and _spikes_outweigh(with_jumps, statistics, n):
            return _TRY_DROPPING
        return estimator.note(_FEW, BURSTS, situation, result)
    if finding:
        return estimator.note(estimator.cause(finding, situation), finding, situation, result)
    if not estimator.clips and _dwarfs_the_usual(result, statistics):
        return estimator.note(CAUSES[LARGE_JUMPS], LARGE_JUMPS, situation, result)
    if estimator.clips and not situation.dropping and _fill_the_clip(result, statistics, n):
        return _TRY_DROPPING
    is_coarse = statistics["resolution"] ** 2 > variance  # That makes rare steps.
    if result["few_values_dominate"] and not is_coarse:
        return estimator.note(_FEW, BURSTS, situation, result)
    return None


def _note(
    estimator: Estimator, situation: Situation, result: np.void, statistics: np.void, n: int
) -> str | None:
    main = _main_note(estimator, situation, result, statistics, n)
    negative = "negative estimate" if result["variance"] < 0 else None
    bound = _HIDDEN if result["hidden"] and main else None
    if result["hidden"] and not main:
        main = estimator.note(_HIDDEN, NO_FINDING, situation, result)
    if result["bound"] > 0:
        bound = "the interval is only an upper bound"
    return worded([negative, main, bound], as_flags=situation.as_flags)


def _kinds(results: Array, statistics: Array) -> Ints:
    """Number the kinds of result. Without odd values, those of one kind have one note."""
    marks = (
        statistics["resolution"] ** 2 > np.abs(results["variance"]),
        results["hidden"],
        results["robust_suits"],
        results["first_kurtosis"] > DOMINANT_KURTOSIS,
        results["few_values_dominate"],
        results["variance"] < 0,
    )
    kinds = results["finding"].astype(np.int64)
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
    if not estimator.has_curve:
        statistics = None
    if statistics is None and not np.count_nonzero(suspect | np.isnan(variance)):
        return notes
    odd = results["finding"] == MEMORY_LIMIT  # Its advice depends on the sequence's length.
    if statistics is None:
        statistics = np.zeros(len(n), VALUE_STATISTICS)
    else:
        are_many = statistics["spikes"] * CLIP**2 > SPIKE_SHARE * n if estimator.clips else True
        odd |= are_many & (statistics["spike_squares"] > SPIKE_SHARE * n * np.abs(variance))
        odd |= statistics["repeats"] >= CODE_REPEATS
        if situation.stream and not estimator.clips:
            odd |= _dwarfs_the_usual(results, statistics) & (results["finding"] == NO_FINDING)

    def note_of(j: int, i: int) -> str | None:
        return _note(estimator, situation, results[j, i], statistics[i], n[i])

    for j, i in np.argwhere(odd):
        notes[j, i] = note_of(j, i)
    js, rows = (suspect & ~odd).nonzero()
    kinds = _kinds(results[js, rows], statistics[rows])
    for kind in set(kinds.tolist()):  # One sequence of each kind gives the words.
        (alike,) = (kinds == kind).nonzero()
        notes[js[alike], rows[alike]] = note_of(js[alike[0]], rows[alike[0]])
    notes[np.isnan(variance)] = "the values overflow float64"
    for own_notes, K in zip(notes, estimator.Ks, strict=True):
        single = replace(estimator, Ks=(K,))
        as_flag = situation.as_flags and single.option.name != "K"  # K is also the method's symbol.
        name = single.option.as_flag() if as_flag else single
        own_notes[n < single.shortest] = f"too short: {name} needs {single.shortest} values"
    return notes
