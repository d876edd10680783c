"""What lag sums cannot tell of a sequence: its moments, its spikes, and a code for "missing"."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array, Floats, Ints
from .compiler import helper, kernel, summing_helper
from .simd import LANES, extremes
from .source import BLOCK, Source, open_row, read_finite
from .spikes import REACH, TIMES_MEAN, add_neighbours, isolation, isolations_within
from .usable_values import SPARE, read, recall

SURVEY = np.dtype(
    [
        ("mean", float),
        ("squares", float),  # About the mean.
        ("spikes", np.int64),
        ("spike_squares", float),  # Of their distances from their neighbours.
        ("code", float),  # A least or greatest value that stands far from all others,
        ("repeats", np.int64),  # and how often it occurs; 0 if there is none.
        ("resolution", float),  # The smallest step between neighbours; 0 if not looked for.
    ]
)
MANY_REPEATS = 3  # Of one far-off value, for it to be taken for a code.
_FAR = 6.0  # A code stands this many sigmas, or steps of rounding, from every other value,
_WEIGHTY = 0.1  # and adds at least this share to the variance.
_NOISY = 0.2  # Beside values that change more seldom than this, a repeated one is a flat segment.
_SAMPLE = 64  # Evenly spaced values, which show a code too common to make the tails heavy.
_HEAVY = 5.0  # A kurtosis of the first differences; that of Gaussian ones is 3.
_AT = REACH  # Where a block lies in the buffer.
_SPARE_AT = _AT + BLOCK + LANES + REACH
ROOM = _SPARE_AT + SPARE  # The size of that buffer.


class _End(NamedTuple):
    """The least or the greatest value so far, and how often it occurs."""

    value: float
    repeats: int


@summing_helper
def _moments(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for i in range(len(values)):
        total += values[i]
    mean = total / len(values)
    for i in range(len(values)):
        squares += (values[i] - mean) ** 2
    return mean, squares


@helper
def _further(end: _End, value: float, sign: int, values: Floats) -> _End:
    """Take in a block whose own extreme is `value`; `sign` is 1 at the high end."""
    if sign * value < sign * end.value:
        return end
    repeats = end.repeats if value == end.value else 0
    for i in range(len(values)):
        repeats += values[i] == value
    return _End(value, repeats)


@summing_helper
def _count_spikes(around: Floats, count: int, record: Any) -> None:
    """Find a block's spikes by its own mean isolation, which takes no second pass over memory."""
    _, total, _, largest = isolations_within(around, count, math.inf)
    limit, spikes, squares = TIMES_MEAN * total / count, 0, 0.0
    for i in range(count if largest > limit else 0):
        gap = isolation(around, i)
        spikes += gap > limit
        squares += gap * gap if gap > limit else 0.0
    record["spikes"] += spikes
    record["spike_squares"] += squares / 4


@helper
def _block_extremes(buffer: Floats, count: int) -> tuple[float, float]:
    for lane in range(LANES):
        buffer[_AT + count + lane] = buffer[_AT]
    ends: tuple[float, float] = extremes(buffer, _AT, count)
    return ends


@helper
def _repeats_an_extreme(source: Source, buffer: Floats) -> bool:
    """Tell whether the least or the greatest of a few values occurs as often as a code would."""
    kept = read_finite(source, 0, source.length, buffer, _AT)
    if kept == 0:
        return False
    (least, greatest), values = _block_extremes(buffer, kept), buffer[_AT : _AT + kept]
    lows = highs = 0
    for i in range(kept):
        lows, highs = lows + (values[i] == least), highs + (values[i] == greatest)
    return max(lows, highs) >= MANY_REPEATS


@helper
def _clear(record: Any) -> None:
    record["mean"] = record["squares"] = record["spike_squares"] = 0.0
    record["resolution"] = record["code"] = 0.0
    record["spikes"] = record["repeats"] = 0


@helper
def _find_code(
    source: Source, limit: float, low: _End, high: _End, buffer: Floats, record: Any
) -> None:
    """Measure the values between the extremes, and tell whether an extreme stands far off."""
    previous = previous_inner = math.nan
    resolution = inner_resolution = second_low = math.inf
    second_high, squares, inner, changes = -math.inf, 0.0, 0, 0
    for start in range(0, source.length, BLOCK):
        count = min(BLOCK, source.length - start)
        for i in range(read(source, start, count, limit, buffer, _AT, _SPARE_AT)[1]):
            value = buffer[_AT + i]
            if 0 < abs(value - previous) < resolution:
                resolution = abs(value - previous)
            previous = value
            if low.value < value < high.value:
                step = abs(value - previous_inner)
                if step > 0:
                    inner_resolution = min(inner_resolution, step)
                    squares, changes = squares + step * step, changes + 1
                second_low, second_high = min(second_low, value), max(second_high, value)
                previous_inner, inner = value, inner + 1
    record["resolution"] = resolution
    if changes <= _NOISY * inner:
        return
    weight = _WEIGHTY * squares / 2
    least_gap = _FAR * max(math.sqrt(squares / (2 * inner)), inner_resolution)
    for end, gap in ((low, second_low - low.value), (high, high.value - second_high)):
        if gap > least_gap and end.repeats * gap * gap > weight and end.repeats > record["repeats"]:
            record["code"], record["repeats"] = end.value, end.repeats


@helper
def _survey(source: Source, limit: float, buffer: Floats, record: Any) -> None:
    _clear(record)
    low, high, seen = _End(math.inf, 0), _End(-math.inf, 0), 0
    for start in range(0, source.length, BLOCK):
        count = min(BLOCK, source.length - start)
        _, kept = read(source, start, count, limit, buffer, _AT, _SPARE_AT)
        if kept == 0:
            continue
        values, seen = buffer[_AT : _AT + kept], seen + kept
        mean, squares = _moments(values)
        shift = mean - record["mean"]
        record["mean"] += shift * (kept / seen)
        record["squares"] += squares + shift * (seen - kept) * shift * (kept / seen)
        least, greatest = _block_extremes(buffer, kept)
        low, high = _further(low, least, -1, values), _further(high, greatest, 1, values)
        add_neighbours(source, start, start + count, buffer, _AT, kept)
        _count_spikes(buffer, kept, record)
    if (
        max(low.repeats, high.repeats) >= MANY_REPEATS
        or record["spike_squares"] > _WEIGHTY * record["squares"]
    ):
        _find_code(source, limit, low, high, buffer, record)


@helper
def _unwrap(source: Source, limit: float, T: Floats, buffer: Floats, out: Floats) -> None:
    """Take the pairs that wrap round the circle off its sums."""
    K, ends = len(T), buffer[ROOM:]
    end = source.address + (source.length - 1) * source.stride
    backward = Source(end, source.length, -source.stride, source.kind, source.origin)
    held = 0
    for side in range(2):  # The last values, and then the first in reverse.
        view = backward if side else source
        held = recall(view, view.length, limit, False, K, buffer, ROOM + (side + 1) * K, _SPARE_AT)
    for k in range(K):
        seam = 0.0
        for back in range(k + 1 if k < held else 0):
            seam += (ends[K - 1 - back] - ends[2 * K - 1 - (k - back)]) ** 2
        out[k] = T[k] - seam


@kernel
def survey_rows(
    table: Ints, limits: Floats, sums: Floats, always: bool, unwrapped: Floats, out: Array
) -> None:
    """Fill `unwrapped[sequence]` from circular sums, and survey each sequence into `out`.

    Unless `always`, a sequence is surveyed only if its sums or a sample of it give cause. The
    record of any other shows no spikes and no code, and its moments mean nothing.
    """
    K = unwrapped.shape[1]
    buffer = np.empty(ROOM + 2 * K)
    for row in range(len(table)):
        source, record, limit = open_row(table, row), out[row], limits[row]
        if K:
            _unwrap(source, limit, sums[row, 0, :K], buffer, unwrapped[row])
        if always or sums[row, 1, 0] * source.length > _HEAVY * sums[row, 0, 0] ** 2:
            _survey(source, limit, buffer, record)
            continue
        every = source.length // _SAMPLE | 1  # Odd, so as not to keep step with every second value.
        sample = Source(
            source.address,
            source.length // every,
            source.stride * every,
            source.kind,
            source.origin,
        )
        record["repeats"] = 0
        if _repeats_an_extreme(sample, buffer):
            _survey(sample, math.inf, buffer, record)
        if record["repeats"] >= MANY_REPEATS:
            _survey(source, limit, buffer, record)
        else:
            _clear(record)
