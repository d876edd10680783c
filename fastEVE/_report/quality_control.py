"""The figures that labs' cut-offs are written in."""

import math
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import polars as pl

from .._estimators.medians import row_medians
from .._labelled import COUNT, LOG_R_RATIO, RATIO, UNCENTRED, LabelledSequences, Labels
from .._tables.log import Log
from .._tables.source.scratch import Scratch
from .._typing import Floats, Ints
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
# What a verdict needs beside those. `qc` reads saved ones, so each keeps its name and meaning.
DETAILS: dict[str, type[pl.DataType]] = {
    "usual_sigma": pl.Float64,  # Without a few deep markers, if there are such.
    "waves": pl.Float64,  # The waviness that changes of copy number do not explain.
    "stuck": pl.Float64,  # The share of values that are exactly 0, or in flat stretches.
    "out_of_range": pl.Float64,  # The share that lrr_sd leaves out.
    "segments": pl.Boolean,
    "scale": pl.String,
    "kind": pl.String,
    "options": pl.String,
    "scan_note": pl.String,  # The note, without what the checks add.
}
_LRR_RANGE, _BIN, _FEWEST_IN_A_BIN = 2, 1_000_000, 11  # PennCNV's definitions.
_MAPD_OF_SIGMA = 0.9539  # For Gaussian values.
# A step to a deep marker is over so many times the median step, and at most this share are such.
_DEEP, _FEW = 8, 0.03
_FLAT = 16  # So many equal values in a row are no accident of rounding.
_PIECE = 2**20
_FIGURES = ("lrr_sd", "mapd", "waviness", "waves", "usual_sigma", "stuck", "out_of_range")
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


def _usual(steps: Floats, mapd: float) -> float:
    """Return the sigma that the steps give without the few that are deep, if there are such.

    Those become 0.
    """
    count = squares = 0
    for start in range(0, len(steps), _PIECE):
        piece = steps[start : start + _PIECE]
        is_deep = piece > _DEEP * mapd
        count += int(np.count_nonzero(is_deep))
        piece[is_deep] = 0
        squares += np.einsum("i,i", piece, piece)
    if not 0 < count <= _FEW * len(steps):
        return math.nan
    return math.sqrt(squares / 2 / (len(steps) - count))


def _stuck(x: Floats, steps: Floats) -> int:
    """Count the zeros that rounding does not explain, or the values in flat stretches if more."""
    if zeros := int(np.count_nonzero(x == 0)):
        sizes = np.abs(x[x != 0])
        zeros -= int(np.count_nonzero(sizes == sizes.min(initial=np.inf)))
    if np.count_nonzero(steps == 0) < _FLAT - 1:
        return max(zeros, 0)
    runs = np.diff(np.flatnonzero(steps), prepend=-1, append=len(steps))
    return max(zeros, int(runs[runs >= _FLAT].sum()))


@dataclass
class _Sample:
    """What is kept of a sample until all its chromosomes have come."""

    finite: int = 0
    stuck: int = 0
    count: int = 0  # Of the values within the range, and their sum and sum of squares.
    total: float = 0.0
    squares: float = 0.0
    medians: list[Floats] = field(default_factory=list)
    bin_sizes: list[Ints] = field(default_factory=list)
    # Where in the temporary file, and how many: differences, and values that await their median.
    steps: list[tuple[int, int]] = field(default_factory=list)
    values: list[tuple[int, int]] = field(default_factory=list)
    figures: tuple[float, ...] = (math.nan,) * len(_FIGURES)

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
        shares = (part / max(self.finite, 1) for part in (self.stuck, self.finite - count))
        lrr_sd = math.sqrt(max(variance, 0))
        self.figures = lrr_sd, mapd, waviness, waves, _usual(steps, mapd), *shares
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
                    steps = np.subtract(x[1:], x[:-1], out=room[filled : filled + len(x) - 1])
                    sample.finite += len(x)
                    sample.stuck += _stuck(x, steps)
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

    def table(self, pools: pl.DataFrame, labels: Labels, options: str) -> pl.DataFrame:
        """Set the figures beside each sample's pooled row. `verdicts` fills in the flags."""
        for sample in self._samples.values():
            if sample.steps:
                sample.count_about_median(self._gathered(sample.values))
                sample.finish(self._gathered(sample.steps))
        rows = np.array([self._samples[i].figures for i in range(len(pools))])
        figures = dict(zip(_FIGURES, rows.T.copy(), strict=True))
        if labels.scale in (RATIO, COUNT):  # A range of -2 to 2 means nothing to these.
            figures["lrr_sd"][:] = np.nan
        if labels.scale != LOG_R_RATIO:  # Other logs, such as those of coverage, may lie anywhere.
            figures["out_of_range"][:] = np.nan
        return pools.with_columns(
            *(pl.Series(name, values, nan_to_null=True) for name, values in figures.items()),
            segments=labels.are_segments,
            scale=pl.lit(labels.scale, pl.String),
            kind=pl.lit(labels.kind),
            options=pl.lit(options),
            scan_note="note",
        )
