"""The checks on each sample of a summary. Their codes give its flag and its verdict."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from enum import IntFlag, auto
from pathlib import PurePath

import numpy as np
import polars as pl

from .._labelled import LOG_R_RATIO
from .._typing import Bools, Floats, Ints
from .columns import HIDDEN
from .quality_control import KIND, SCALE, SEGMENTS, USUAL, WAVES

CODES, NOISY_LIMIT = HIDDEN + "codes", HIDDEN + "noisy limit"
LIMITS = {"lrr_sd": 0.2, "waviness": 0.04}  # PennCNV's.
# Past PennCNV's limit, a sample is wavy if waves alone give this much. It is under that limit
# because centring each piece of a chromosome takes some of a long wave away.
_REAL_WAVES = 0.03
_CLEAR_GAP = 1.15  # A figure is so many times what explains it, if something else lifts it.
_SD_OF_MAD = 1.4826  # For Gaussian values.
SMALLEST_COHORT = 10
_FAR_NOISIER = 1.3  # Times the cohort's median, at the least.
_FAR_FEWER = 2 / 3  # Of the cohort's median count of markers.


class Code(IntFlag):
    """What a check has found, or that it could not run."""

    EMPTY = auto()
    CONSTANT = auto()
    MOSTLY_MISSING = auto()
    NO_SIGMA = auto()
    NO_NOISE = auto()
    NOISY = auto()
    DEEP_MARKERS = auto()
    HIGH_LRR_SD = auto()
    LARGE_CHANGES = auto()
    CHANGES_OR_WAVES = auto()
    WAVY = auto()
    FEW_MARKERS = auto()
    NO_LIMITS = auto()
    NO_WAVES = auto()
    NO_COHORT = auto()


_OVER = f"lrr_sd over {LIMITS['lrr_sd']}"
_FLAGS = {
    Code.EMPTY: "empty: no autosome has values enough",
    Code.CONSTANT: "constant: all values are equal",
    Code.MOSTLY_MISSING: "mostly missing",
    Code.NO_SIGMA: "no sigma",
    Code.NO_NOISE: "no noise to measure: the values are segments, or mostly repeat",
    Code.NOISY: "noisy: sigma is {times:.1f} times the cohort's median",
    Code.DEEP_MARKERS: "a few deep markers lift sigma, which is {usual:.3g} without them",
    Code.HIGH_LRR_SD: _OVER,
    Code.LARGE_CHANGES: f"{_OVER}, though sigma is not",
    Code.CHANGES_OR_WAVES: _OVER,
    Code.WAVY: f"waviness over {LIMITS['waviness']}",
    Code.FEW_MARKERS: "few markers: {share:.0%} of the cohort's median",
}
_NOTES = {
    Code.NO_LIMITS: "PennCNV's limits on lrr_sd and waviness were not applied: they are for log R "
    "ratios",
    Code.NO_WAVES: "waves were not checked: too few megabases have over 10 markers",
    Code.NO_COHORT: f"not compared with a cohort, which takes {SMALLEST_COHORT} samples of a kind",
}
_FAILED = Code.EMPTY | Code.CONSTANT | Code.MOSTLY_MISSING | Code.NOISY
_HARMLESS = Code.LARGE_CHANGES | Code.NO_LIMITS | Code.NO_WAVES


def _verdict(codes: Code) -> str:
    if codes & _FAILED or (Code.HIGH_LRR_SD in codes and Code.DEEP_MARKERS not in codes):
        return "drop"
    return "keep" if codes in _HARMLESS else "check"


def noisy_limit(sigmas: Floats) -> float:
    """Return the sigma past which a sample is far noisier than its cohort.

    That is several robust standard deviations above the median, on the log scale; more of them
    in a small cohort, whose spread is less sure.
    """
    logs = np.log(sigmas[sigmas > 0])
    if len(logs) < SMALLEST_COHORT:
        return math.inf
    middle = np.median(logs)
    reach = (3.5 + 20 / len(logs)) * _SD_OF_MAD * np.median(np.abs(logs - middle))
    return math.exp(middle + max(reach, math.log(_FAR_NOISIER)))


def _endings(files: list[str]) -> list[str]:
    """Tell kinds of files apart by name, if most samples have a file of each, as in S1.raw.tsv.

    Near misses: plate1.A01.txt, which has more endings than stems, and one S1.again.txt.
    """
    names = [PurePath(file).name.lower().partition(".") for file in files]
    endings = [re.sub(r"\d+|\.(b?gz|bz2|xz|zst|zip)$", "", ending) for _, _, ending in names]
    of_stem = defaultdict[str, set[str]](set)
    for (stem, _, _), ending in zip(names, endings, strict=True):
        of_stem[stem].add(ending)
    have_several = sum(len(own) > 1 for own in of_stem.values())
    are_kinds = 2 * have_several >= len(of_stem) > len(set(endings))
    return endings if are_kinds else [""] * len(files)


def _cohorts(table: pl.DataFrame) -> Iterable[Ints]:
    """Yield the rows of each kind of file."""
    for (_,), kind in table.select(KIND, "file").with_row_index("row").group_by(KIND):
        named = kind.with_columns(ending=pl.Series(_endings(kind["file"].to_list())))
        yield from (cohort["row"].to_numpy() for cohort in named.partition_by("ending"))


def _median(values: Floats) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else math.nan


def _of_arrays(table: pl.DataFrame, is_array: Bools, is_noisy: Bools) -> dict[Code, Bools]:
    """Apply PennCNV's limits, and tell waves from changes of copy number."""
    sigma, lrr_sd, waviness, waves = (table[name].to_numpy() for name in ("sigma", *LIMITS, WAVES))
    is_high = is_array & (lrr_sd > LIMITS["lrr_sd"])
    is_wavy = is_array & (waviness > LIMITS["waviness"]) & (waves > _REAL_WAVES)
    is_unexplained = lrr_sd > _CLEAR_GAP * np.hypot(sigma, _SD_OF_MAD * np.nan_to_num(waves))
    has_changes = is_high & is_unexplained & (sigma < LIMITS["lrr_sd"]) & ~is_wavy & ~is_noisy
    return {
        Code.HIGH_LRR_SD: is_high & ~has_changes,
        Code.LARGE_CHANGES: has_changes & np.isfinite(waves),
        Code.CHANGES_OR_WAVES: has_changes & np.isnan(waves),
        Code.WAVY: is_wavy,
        Code.NO_LIMITS: ~is_array,
        Code.NO_WAVES: is_array & np.isnan(waves),
    }


def _worded(words: dict[Code, str], codes: Code, **figures: float) -> str | None:
    return "; ".join(own.format(**figures) for code, own in words.items() if code in codes) or None


def judged(table: pl.DataFrame) -> pl.DataFrame:
    """Add each sample's flag and verdict, and to its note the checks that did not run."""
    n, missing, sigma, mapd, usual = (
        table[name].cast(float).to_numpy() for name in ("n", "missing", "sigma", "mapd", USUAL)
    )
    limit, middle, count = np.empty((3, len(table)))
    for rows in _cohorts(table):
        limit[rows], middle[rows] = noisy_limit(sigma[rows]), _median(sigma[rows])
        count[rows] = _median(n[rows]) if len(rows) >= SMALLEST_COHORT else math.nan
    # Deep markers are worth a word where they alone take a sample past a limit.
    is_array = table[SCALE].to_numpy() == LOG_R_RATIO
    lowest = np.where(is_array, np.minimum(limit, LIMITS["lrr_sd"]), limit)
    is_lifted = sigma > _CLEAR_GAP * usual
    is_noisy = np.where(is_lifted, usual, sigma) > limit
    is_constant = (sigma == 0) & (mapd == 0)
    found = _of_arrays(table, is_array, is_noisy)
    is_past = (sigma > lowest) | found[Code.HIGH_LRR_SD]
    found |= {
        Code.EMPTY: n == 0,
        Code.CONSTANT: is_constant,
        Code.MOSTLY_MISSING: (missing > n) & (n > 0),
        Code.NO_SIGMA: np.isnan(sigma) & (n > 0),
        Code.NO_NOISE: ((mapd == 0) | table[SEGMENTS].to_numpy()) & ~is_constant,
        Code.NOISY: is_noisy,
        Code.DEEP_MARKERS: is_lifted & is_past & (usual <= lowest),
        Code.FEW_MARKERS: (n < _FAR_FEWER * count) & (missing <= n) & (n > 0),
        Code.NO_COHORT: limit == math.inf,
    }
    numbers = np.sum([int(code) * is_found for code, is_found in found.items()], axis=0)
    codes = list(map(Code, numbers.tolist()))
    figures = zip(codes, sigma / middle, usual, n / count, strict=True)
    flags = [_worded(_FLAGS, own, times=a, usual=b, share=c) for own, a, b, c in figures]
    unchecked = pl.Series([_worded(_NOTES, own) for own in codes], dtype=pl.String)
    return table.with_columns(
        pl.Series("flag", flags, pl.String),
        pl.concat_str("note", unchecked, separator="; ", ignore_nulls=True).replace("", None),
        pl.Series("verdict", list(map(_verdict, codes)), pl.String),
        pl.Series(CODES, numbers),
        pl.Series(NOISY_LIMIT, limit),
    )


def have(table: pl.DataFrame, codes: Code) -> Bools:
    """Tell which samples of a judged table have any of some codes."""
    return table[CODES].to_numpy() & int(codes) > 0
