"""What a file's values are, and their conversion to log2.

The layout or the user gives the scale. Where neither does, all the values of the autosomes decide
whether to advise a conversion, or to decline one that cannot be right. They never cause one.
"""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from .._labelled import COUNT, LOG10, RATIO, UNCENTRED
from .._typing import Floats, Ints
from .chromosomes import autosomes, placed
from .signals import MarkerBlock

NOT_LOG2 = (RATIO, COUNT, LOG10)
_FEWEST = 20
_INTERVALS_JUDGED = 2000
_LONG_INTERVAL, _UNEVEN = 20_000, 5  # Bases; times.
# A sample with a larger share of negative values may hold logs; past the second, it does.
_MAY_BE_LOGS, _ARE_LOGS = 0.02, 0.1
_LOG_COUNTS = 2.5, 20  # Between these lie the log2 of read counts, but also low depths.
_NAMES_A_LOG = re.compile(r"(?i)log|lrr|qdnaseq")
_NAMES_A_DEPTH = re.compile(r"(?i)depth|cov|count|reads|regions|\bDP\b")


class ScaleEvidence:
    """Counts kinds of values in each sample, as a file's blocks pass."""

    def __init__(self, names: str = "", file_name: str = "") -> None:
        self._names = names  # Of the tool and the columns.
        self._hints = f"{names} {file_name}"  # A file's name may change the advice, but no value.
        self._counts = np.zeros((0, 5))

    def _add(self, block: MarkerBlock) -> None:
        chrom = block.markers["chrom"]
        kept = list(autosomes(placed(chrom.unique())))
        rows = chrom.is_in(kept).fill_null(False).to_numpy()
        x = block.values[:, rows]
        finite = np.isfinite(x) & (x != -1)  # Several tools write -1 for no value.
        low, high = _LOG_COUNTS
        kinds = [finite & kind for kind in (x != 0, x < 0, x != np.round(x), x > low, x > high)]
        if "sample" in block.markers.columns:
            samples = block.markers["sample"].to_numpy()[rows]
            counts = np.column_stack([np.bincount(samples, kind[0]) for kind in kinds])
        else:
            counts = np.column_stack([np.count_nonzero(kind, axis=1) for kind in kinds])
        more = max(0, len(counts) - len(self._counts))
        self._counts = np.pad(self._counts, ((0, more), (0, 0)))
        self._counts[: len(counts)] += counts

    def watching(self, blocks: Iterable[MarkerBlock]) -> Iterator[MarkerBlock]:
        for block in blocks:
            self._add(block)
            yield block

    def scale(self, *, told_to_convert: bool) -> str | None:
        """Return what the values are, or None for logs and whatever is unknown."""
        nonzero, negative = self._counts[:, :2].T
        limit = _ARE_LOGS if told_to_convert else _MAY_BE_LOGS
        if ((negative > limit * nonzero) & (nonzero >= _FEWEST)).any():
            return None
        total, _, fractions, over_low, over_high = self._counts.sum(axis=0)
        if total < _FEWEST:
            return RATIO if told_to_convert else None
        if not fractions:
            return COUNT
        between = 2 * over_low > total > 2 * over_high
        if between and _NAMES_A_LOG.search(self._names):
            return UNCENTRED
        if told_to_convert:
            return RATIO
        doubtful = re.search(r"(?i)log(2|10|r|\b|_)|baf", self._hints)
        if between:
            return RATIO if _NAMES_A_DEPTH.search(self._hints) and not doubtful else UNCENTRED
        return None if doubtful else RATIO


def are_segments(starts: Ints, ends: Ints) -> bool:
    """Tell segments from bins: they are long, meet end to end, and have lengths of every size.

    Near misses: runs of one depth, which are short, and targets with the bins between them, which
    lie apart.
    """
    starts, ends = starts[:_INTERVALS_JUDGED], ends[:_INTERVALS_JUDGED]
    if len(starts) < _FEWEST or np.mean(np.abs(starts[1:] - ends[:-1]) <= 1) < 0.7:
        return False
    short, middle, long = np.quantile(ends - starts, [0.2, 0.5, 0.8])
    return bool(middle > _LONG_INTERVAL and long > _UNEVEN * short)


def in_log2(values: Floats, scale: str) -> tuple[Floats, Ints]:
    """Convert values, and count for each sample those that have no logarithm."""
    if scale == LOG10:
        return values * math.log2(10), np.zeros(len(values), np.int64)
    none = np.isfinite(values) & (values <= 0)
    return np.log2(np.where(values > 0, values, np.nan)), none.sum(axis=1)


def before_log2(scale: str, converted: float) -> float:
    """Return the number with the fewest digits that `in_log2` turns into this one."""
    near = converted / math.log2(10) if scale == LOG10 else 2.0**converted
    tried = np.array([[float(f"{near:.{digits}g}") for digits in range(1, 18)]])
    tried = np.hstack([tried, tried.astype(np.float32)])
    return float(tried[0, np.abs(in_log2(tried, scale)[0][0] - converted).argmin()])
