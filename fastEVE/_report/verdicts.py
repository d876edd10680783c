"""The checks on each sample of a summary, which give its flag and its verdict.

They read only the summary's columns and its details, so `scan` and `qc` judge alike.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from .._labelled import LOG_R_RATIO
from .._option_values import LIMITED_FIGURES
from .._typing import Bools, Floats
from .cohorts import SD_OF_MAD, SMALLEST_COHORT, Cohorts, noisy_limit
from .columns import ADDED, HIDDEN
from .limits import Limits
from .quality_control import DETAILS, SUMMARY

VERDICTS = ("keep", "check", "drop")
IS_ARRAY, NOISY_LIMIT, UNCHECKED = (HIDDEN + name for name in ("array", "noisy limit", "unchecked"))
# Past PennCNV's limit, a sample is wavy if waves alone give this much. It is under that limit
# because centring each piece of a chromosome takes some of a long wave away.
_REAL_WAVES = 0.03
_CLEAR_GAP = 1.15  # A figure is so many times what explains it, if something else lifts it.
_FAR_FEWER = 2 / 3  # Of the cohort's median count of markers.
_MOST_LOST = 0.1  # PennCNV fails a sample with a larger share of missing values.


class Finding(NamedTuple):
    """What a check says of some samples. The words may show a figure of each."""

    holds: Bools
    verdict: str
    words: str
    figure: Floats | None = None


class _Checks:
    """The findings come in the order of the flag, whose released words must stay at its start."""

    def __init__(self, table: pl.DataFrame, limits: Limits) -> None:
        self.table, self.limits, self.cohorts = table, limits, Cohorts(table)
        self.n, self.sigma, self.lrr_sd = map(self.column, ("n", "sigma", "lrr_sd"))
        self.is_array = (table["scale"] == LOG_R_RATIO).fill_null(False).to_numpy()
        self.is_constant = (self.sigma == 0) & (self.column("mapd") == 0)
        self.noisy_limit = self.cohorts.each(noisy_limit, self.sigma)
        self.usual = self.column("usual_sigma")
        self.is_lifted = self.sigma > _CLEAR_GAP * self.usual
        self.is_noisy = np.where(self.is_lifted, self.usual, self.sigma) > self.noisy_limit

    def column(self, name: str) -> Floats:
        return self.table[name].cast(float).to_numpy()

    def is_limited(self, *figures: str) -> Bools:
        """Tell for which samples any of some figures has a limit."""
        arrays, others = (
            min(self.limits.lowest(figure, for_arrays=kind) for figure in figures) < math.inf
            for kind in (True, False)
        )
        return np.where(self.is_array, arrays, others)

    @property
    def is_noise_unchecked(self) -> Bools:
        return (self.noisy_limit == math.inf) & ~self.is_limited("sigma", "lrr_sd", "mapd")

    def _of_failures(self) -> Iterator[Finding]:
        n, has_no_noise = self.n, (self.column("mapd") == 0) | (self.column("segments") > 0)
        yield Finding(n == 0, "drop", "empty: no autosome has values enough")
        yield Finding(self.is_constant, "drop", "constant: all values are equal")
        yield Finding((self.column("missing") > n) & (n > 0), "drop", "mostly missing")
        yield Finding(np.isnan(self.sigma) & (n > 0), "check", "no sigma")
        words = "no noise to measure: the values are segments, or mostly repeat"
        yield Finding(has_no_noise & ~self.is_constant, "check", words)
        times = self.sigma / self.cohorts.median(np.where(self.sigma > 0, self.sigma, np.nan))
        words = "noisy: sigma is {:.1f} times the cohort's median"
        yield Finding(self.is_noisy, "drop", words, times)

    def _of_penncnv(self) -> tuple[list[Finding], list[Finding]]:
        """Apply its warning levels, and its filter. Tell waves from changes of copy number."""
        sigma, lrr_sd, waves = self.sigma, self.lrr_sd, self.column("waves")
        warning, dropping = (self.limits.default(verdict, "lrr_sd") for verdict in VERDICTS[1:])
        wavy = self.limits.default("check", "waviness")
        is_wavy = self.is_array & (self.column("waviness") > wavy) & (waves > _REAL_WAVES)
        by_noise = np.hypot(sigma, SD_OF_MAD * np.nan_to_num(waves))
        has_changes = lrr_sd > _CLEAR_GAP * by_noise
        is_over = self.is_array & (lrr_sd > warning)
        is_clean = is_over & has_changes & (sigma < warning) & ~is_wavy & ~self.is_noisy
        is_tumour = is_clean & np.isfinite(waves)

        # Deep markers are worth a word where they alone take a sample past a limit.
        lowest = np.minimum(
            self.noisy_limit, np.where(self.is_array, min(warning, dropping), np.inf)
        )
        is_past = (sigma > lowest) | (is_over & ~is_clean)
        is_deep = self.is_lifted & is_past & (self.usual <= lowest)
        deep = "a few deep markers lift sigma, which is {:.3g} without them"
        warnings = [
            Finding(is_deep, "check", deep, self.usual),
            Finding(is_over & ~is_tumour, "check", f"lrr_sd over {warning:g}"),
            Finding(is_tumour, "keep", f"lrr_sd over {warning:g}, though sigma is not"),
            Finding(is_wavy, "check", f"waviness over {wavy:g}"),
        ]
        is_far = self.is_array & (lrr_sd > dropping) & ~is_tumour & ~is_deep
        is_excused = has_changes & (by_noise <= dropping)
        over = f"lrr_sd over {dropping:g}"
        return warnings, [
            Finding(is_far & ~is_excused, "drop", f"{over}, the limit for drop"),
            Finding(is_far & is_excused, "check", f"{over}, but large changes may explain it"),
        ]

    def _of_given_limits(self) -> Iterator[Finding]:
        for figure in LIMITED_FIGURES:
            values = self.column(figure)
            check, drop = (self.limits.given[v].get(figure, math.inf) for v in VERDICTS[1:])
            yield Finding(values > drop, "drop", f"{figure} over {drop:g}, the limit for drop")
            yield Finding((values > check) & (values <= drop), "check", f"{figure} over {check:g}")

    def _of_lost_values(self) -> Iterator[Finding]:
        """An array should lose few values. On other platforms, the cohort is the measure."""
        n, missing = self.n, self.column("missing")
        shares = {
            "many missing: {:.0%} of the values": np.where(
                missing <= n, missing / (n + missing), 0
            ),
            "stuck values: {:.0%} are exactly 0, or lie in flat stretches": self.column("stuck"),
            "out of range: {:.0%} of the values lie beyond -2 or 2": self.column("out_of_range"),
        }
        for words, share in shares.items():
            is_odd = share - np.nan_to_num(self.cohorts.median(share)) > _MOST_LOST
            has_failed = self.is_array & (is_odd | (share > 0.5))
            is_doubtful = np.where(self.is_array, share > _MOST_LOST, is_odd)
            yield Finding(has_failed & ~self.is_constant, "drop", words, share)
            yield Finding(is_doubtful & ~has_failed & ~self.is_constant, "check", words, share)

    def _of_absent_figures(self) -> Iterator[Finding]:
        """A check without a figure has not passed. But sparse arrays never have a waviness."""
        for figure in LIMITED_FIGURES[1:]:
            is_absent = np.isnan(self.column(figure))
            is_due = self.cohorts.median(is_absent.astype(float)) == 0
            is_due |= self.limits.lowest(figure, for_arrays=False) < math.inf
            is_due |= self.is_limited(figure) & (figure != "waviness")
            yield Finding(is_absent & is_due & (self.n > 0), "check", f"no {figure} to check")

    def flags(self) -> Iterator[Finding]:
        n, (warnings, of_filter) = self.n, self._of_penncnv()
        yield from (*self._of_failures(), *warnings)
        share = n / self.cohorts.median(np.where(n > 0, n, np.nan))
        are_few = (share < _FAR_FEWER) & (self.column("missing") <= n) & (n > 0)
        yield Finding(are_few, "check", "few markers: {:.0%} of the cohort's median", share)
        yield from (*of_filter, *self._of_given_limits())
        yield from (*self._of_lost_values(), *self._of_absent_figures())

    def notes(self) -> Iterator[Finding]:
        """Say which checks did not run."""
        words = (
            "PennCNV's limits on lrr_sd and waviness were not applied: they are for log R ratios"
        )
        yield Finding(~self.is_array, "keep", words)
        words = "waves were not checked: too few megabases have over 10 markers"
        yield Finding(self.is_array & np.isnan(self.column("waves")), "keep", words)
        words = f"not compared with a cohort, which takes {SMALLEST_COHORT} samples of a kind"
        yield Finding(self.is_noise_unchecked, "check", words)
        yield Finding((self.noisy_limit == math.inf) & ~self.is_noise_unchecked, "keep", words)


def _worded(findings: list[Finding], start: list[str | None]) -> pl.Series:
    texts = [[text] if text else [] for text in start]
    for holds, _, words, figure in findings:
        for row in np.flatnonzero(holds).tolist():
            texts[row].append(words if figure is None else words.format(figure[row]))
    return pl.Series(["; ".join(parts) or None for parts in texts], dtype=pl.String)


@np.errstate(all="ignore")
def judged(table: pl.DataFrame, limits: Limits, *, details: bool = False) -> pl.DataFrame:
    """Add each sample's flag and verdict, and to its note the checks that did not run."""
    checks = _Checks(table, limits)
    flags, notes = list(checks.flags()), list(checks.notes())
    worst = np.max([VERDICTS.index(f.verdict) * f.holds for f in flags + notes], axis=0)
    table = table.with_columns(
        pl.Series(IS_ARRAY, checks.is_array),
        pl.Series(NOISY_LIMIT, checks.noisy_limit),
        pl.Series(UNCHECKED, checks.is_noise_unchecked),
        flag=_worded(flags, [None] * len(table)),
        note=_worded(notes, table["scan_note"].to_list()),
        verdict=pl.Series(VERDICTS).gather(worst),
    )
    first = [*SUMMARY, *(name for name in ADDED if name in table.columns), "verdict"]
    hidden = [name for name in table.columns if name.startswith(HIDDEN)]
    return table.select(*first, *(DETAILS if details else ()), *hidden)
