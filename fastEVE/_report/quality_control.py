"""The figures that labs' cut-offs are written in, and which samples deserve a look."""

import math
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import polars as pl

from .._estimators.medians import row_medians
from .._labelled import COUNT, LOG2, LOG10, LOG_R_RATIO, RATIO, UNCENTRED, LabelledSequences
from .._tables.log import Log
from .._tables.source.scratch import Scratch
from .._typing import Array, Floats, Ints
from .columns import ADDED, HIDDEN
from .waves import wave_size

SUMMARY = (
    "sample",
    "n",
    "missing",
    "sigma",
    "ci_low",
    "ci_high",
    "lrr_sd",
    "mapd",
    "waviness",
    "flag",
    "note",
    "file",
)
SCALE, WAVES = HIDDEN + "scale", HIDDEN + "waves"
# PennCNV's definitions, and its limits.
_LRR_RANGE, _BIN, _FEWEST_IN_A_BIN = 2, 1_000_000, 11
LIMITS = {"lrr_sd": 0.2, "waviness": 0.04}
# Past PennCNV's limit, a sample is wavy if waves alone give this much. It is under that limit
# because centring each piece of a chromosome takes some of a long wave away.
_REAL_WAVES = 0.03
_CLEAR_GAP = 1.15  # lrr_sd is so many times what noise and waves explain, if changes lift it.
_MAPD_OF_SIGMA, _SD_OF_MAD = 0.9539, 1.4826  # For Gaussian values.
SMALLEST_COHORT = 10
_FAR_NOISIER = 1.3  # Times the cohort's median, at the least.
_NO_LIMITS = "PennCNV's limits on lrr_sd and waviness were not applied: they are for log R ratios"
_NO_WAVES = "waves were not checked: too few megabases have over 10 markers"
_PIECE = 2**20
_IN_MEMORY = 2**24  # A sample with more differences has its median taken on disk.


def _median(values: Floats) -> float:
    return float(row_medians(values[None])[0]) if len(values) else math.nan


def _bin_medians(values: Floats, positions: Ints) -> tuple[Floats, Ints]:
    """Return the medians, to single precision, and sizes of one chromosome's well-filled bins.

    Each value's bits go under its bin's number, so that one sort orders every bin.
    """
    bits = values.astype(np.float32).view(np.int32)
    keys = positions // _BIN << 32
    edges = np.flatnonzero(np.diff(keys, prepend=-1, append=-1))
    keys += bits ^ (bits >> 31 & 0x7FFFFFFF)  # Now negative floats order as integers too.
    keys.sort()
    full = np.diff(edges) >= _FEWEST_IN_A_BIN
    first = edges[:-1][full]
    stop = edges[1:][full]
    bits = keys[[(first + stop - 1) // 2, (first + stop) // 2]].astype(np.int32)
    medians: Floats = (bits ^ (bits >> 31 & 0x7FFFFFFF)).view(np.float32).mean(axis=0, dtype=float)
    return medians, stop - first


@dataclass
class _Sample:
    """What is kept of a sample until all its chromosomes have come."""

    count: int = 0  # Of the values within the range, and their sum and sum of squares.
    total: float = 0.0
    squares: float = 0.0
    medians: list[Floats] = field(default_factory=list)
    bin_sizes: list[Ints] = field(default_factory=list)
    # Where in the temporary file, and how many: differences, and values that await their median.
    steps: list[tuple[int, int]] = field(default_factory=list)
    values: list[tuple[int, int]] = field(default_factory=list)
    figures: tuple[float, ...] = (math.nan,) * 4

    def count_within_range(self, x: Floats) -> None:
        within = x if max(x.max(), -x.min()) < _LRR_RANGE else x[np.abs(x) < _LRR_RANGE]
        self.count += len(within)
        self.total += within.sum()
        self.squares += np.einsum("i,i", within, within)

    def count_about_median(self, values: Floats) -> None:
        middle = _median(values)
        for start in range(0, len(values), _PIECE):
            self.count_within_range(values[start : start + _PIECE] - middle)

    def finish(self, steps: Floats) -> None:
        count = self.count
        medians = np.concatenate([np.empty(0), *self.medians])
        variance = (self.squares - self.total**2 / count) / (count - 1) if count > 1 else math.nan
        mapd = _median(steps)
        waviness = _median(np.abs(medians - _median(medians.copy())))
        size = _median(np.concatenate([np.empty(0), *self.bin_sizes]))
        noise = mapd / _MAPD_OF_SIGMA * math.sqrt(math.pi / 2 / size)  # Of one bin's median.
        waves = wave_size(self.medians, noise) if len(medians) else math.nan
        self.figures = math.sqrt(max(variance, 0)), mapd, waviness, waves
        self.medians, self.bin_sizes = [], []


class QualityFigures:
    """Gathers `lrr_sd`, `mapd` and `waviness` from the pooled runs of each track."""

    def __init__(self, log: Log, cleanup: ExitStack) -> None:
        self._samples = defaultdict[int, _Sample](_Sample)
        self._new_scratch = partial(Scratch, log, cleanup)

    @cached_property
    def _scratch(self) -> Scratch:
        return self._new_scratch()

    @np.errstate(all="ignore")
    def add(self, part: LabelledSequences) -> None:
        assert part.pooled is not None and part.starts is not None
        spans = [slice(*part.bounds[run : run + 2]) for run in np.flatnonzero(part.pooled)]
        room = np.empty(sum(span.stop - span.start for span in spans))
        for track, values in zip(part.tracks.tolist(), part.values, strict=True):
            sample = self._samples[track]
            filled = 0
            uncentred = []
            for span in spans:
                x = values[span]
                positions = part.starts[span]
                if not (finite := np.isfinite(x)).all():
                    x, positions = x[finite], positions[finite]
                if len(x):
                    if part.scale == UNCENTRED:
                        uncentred.append(x)
                    else:
                        sample.count_within_range(x)
                    medians, sizes = _bin_medians(x, positions)
                    sample.medians.append(medians)
                    sample.bin_sizes.append(sizes)
                    np.subtract(x[1:], x[:-1], out=room[filled : filled + len(x) - 1])
                    filled += len(x) - 1
            steps = np.abs(room[:filled], out=room[:filled])
            waiting = np.concatenate([[], *uncentred])
            if part.complete:
                sample.count_about_median(waiting)
                sample.finish(steps)
            else:
                sample.steps.append((self._scratch.append(steps), filled))
                sample.values.append((self._scratch.append(waiting), len(waiting)))

    def _gathered(self, spilled: list[tuple[int, int]]) -> Floats:
        if (total := sum(count for _, count in spilled)) > _IN_MEMORY:
            copy = self._new_scratch()
            for piece in spilled:
                copy.append(self._read(*piece))
            return np.memmap(copy.handle, float, "r+", shape=total)
        return np.concatenate([self._read(*piece) for piece in spilled])

    def _read(self, start: int, count: int) -> Floats:
        steps = np.empty(count)
        if count:
            self._scratch.read_into(start, steps)
        return steps

    def table(self, pools: pl.DataFrame, scale: str | None) -> pl.DataFrame:
        """Set the figures beside each sample's pooled row. `flagged` fills in the flags."""
        for sample in self._samples.values():
            if sample.steps:
                sample.count_about_median(self._gathered(sample.values))
                sample.finish(self._gathered(sample.steps))
        lrr_sd, mapd, waviness, waves = np.array(
            [self._samples[i].figures for i in range(len(pools))]
        ).T.copy()
        if scale in (RATIO, COUNT):  # A range of -2 to 2 means nothing to these.
            lrr_sd[:] = np.nan
        figures = {"lrr_sd": lrr_sd, "mapd": mapd, "waviness": waviness, WAVES: waves}
        table = pools.with_columns(
            *(pl.Series(name, values, nan_to_null=True) for name, values in figures.items()),
            pl.lit(None, pl.String).alias("flag"),
            pl.lit(scale, pl.String).alias(SCALE),
        )
        return table.select(
            *SUMMARY, *(name for name in ADDED if name in table.columns), SCALE, WAVES
        )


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


def _comparable(table: pl.DataFrame) -> Array:
    """Name each sample's kind of scale. Counts are not compared with ratios."""
    return np.array([scale if scale in (RATIO, COUNT, LOG10) else LOG2 for scale in table[SCALE]])


def flagged(table: pl.DataFrame) -> pl.DataFrame:
    """Say why each sample of a cohort deserves a look, and in its note which checks did not run."""
    sigmas = table["sigma"].to_numpy()
    scales = table[SCALE].to_numpy()
    reasons: list[list[str]] = [[] for _ in sigmas]
    kinds = _comparable(table)
    for kind in set(kinds):
        cohort = sigmas[kinds == kind]
        for row in np.flatnonzero((kinds == kind) & (sigmas > noisy_limit(cohort))):
            reasons[row].append(
                f"noisy: sigma is {sigmas[row] / np.nanmedian(cohort):.1f} times the cohort's "
                "median"
            )
    lrr_sd, waviness, waves = (table[name].to_numpy() for name in (*LIMITS, WAVES))
    arrays = scales == LOG_R_RATIO
    limit = LIMITS["lrr_sd"]
    wavy = arrays & (waviness > LIMITS["waviness"]) & (waves > _REAL_WAVES)
    explained = np.hypot(sigmas, _SD_OF_MAD * waves)
    measured = np.isfinite(waves)
    changed = (sigmas < limit) & measured & ~wavy & (lrr_sd > _CLEAR_GAP * explained)
    for row in np.flatnonzero(arrays & (lrr_sd > limit)):
        keep = changed[row] and not reasons[row]
        reasons[row].append(f"lrr_sd over {limit}" + ", though sigma is not" * bool(keep))
    for row in np.flatnonzero(wavy):
        reasons[row].append(f"waviness over {LIMITS['waviness']}")
    unchecked = [
        _NO_LIMITS if not is_array else None if has_waves else _NO_WAVES
        for is_array, has_waves in zip(arrays, measured, strict=True)
    ]
    notes = pl.concat_str(
        "note", pl.Series(unchecked, dtype=pl.String), separator="; ", ignore_nulls=True
    )
    return table.with_columns(
        flag=pl.Series(["; ".join(words) or None for words in reasons], dtype=pl.String),
        note=notes.replace("", None),
    )


def uncompared(table: pl.DataFrame) -> int:
    """Count the samples whose cohort is too small for any to be called noisy."""
    sigmas = table["sigma"].to_numpy()
    kinds = _comparable(table)
    cohorts = (sigmas[kinds == kind] for kind in set(kinds))
    return sum(len(cohort) for cohort in cohorts if noisy_limit(cohort) == math.inf)
