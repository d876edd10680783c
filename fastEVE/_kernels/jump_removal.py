"""Levelling: cut out the plain jumps and the spikes, and bring the runs between to one level."""

import math
from typing import NamedTuple

import numpy as np

from .._typing import Array, Floats, Ints
from .beyond import list_bits
from .byte_masks import WIDTH, matches
from .compiler import helper, kernel
from .edges import Survey, find_edges
from .local_scale import drop_spikes, measure_loudness
from .reductions import Output, Terms, Values, Vector, add, reduction
from .removal_workspace import FRONT, PAD, Room, cell_count, new_room, with_cells
from .simd import as_int, lesser, move
from .source import BLOCK, read

LEVELLED = np.dtype(
    [
        ("n", np.int64),  # The values that remain.
        ("jumps", np.int64),
        ("faint_jumps", np.int64),
        ("step_width", float),  # That of the first differences' central peak; 0 if there is none.
        ("spike_squares", float),  # What the spikes' squared sizes pass the limit's by.
    ]
)
_LONGEST_MARGIN = 32
_SIGNIFICANT = 1.8  # Standard errors of a mean step.
_SHORTEST_RUN = 3  # Beside its margins.


class Limits(NamedTuple):
    """`_estimators.levelling` sets these, and says what each trades."""

    louder: float
    spike: float
    rarity: float
    rise: float
    matched: int


@helper
def _list_runs(cut: Array, n: int, ends: Ints) -> int:
    """Write the first and the last place of each run between cuts, in turn, and count the runs."""
    found = 0
    for start in range(0, n, WIDTH):
        changes = matches(cut, start, np.uint8(0)) ^ matches(cut, start + 1, np.uint8(0))
        found = list_bits(changes, start, n, ends, found)
    return found // 2


@helper
def _margin(x: Floats, ends: Ints, runs: int, way: int, survey: Survey, rise: float) -> int:
    """Count the values after a cut (way 1), or before it (way -1), that a filter still moves.

    Those are the places where the runs' steps, on average, go with their jumps or against them.
    Two in a row where they do not end the margin: a ringing filter passes through one.
    """
    drift = survey.drift
    margin = depth = 0
    while depth < lesser(margin + 2, _LONGEST_MARGIN):
        total = count = 0.0
        for run in range(1, runs):
            left, right = ends[2 * run - 1], ends[2 * run]
            length = ends[2 * run + 1] - right if way > 0 else left - ends[2 * run - 2]
            if depth < length // 2:  # The other half belongs to the next jump.
                i = right + depth if way > 0 else left - 1 - depth
                step = x[i + 1] - x[i] - drift
                half = (right - left + 1) // 2  # The two halves of a peak go different ways.
                jump = x[right] - x[right - half] if way > 0 else x[left + half] - x[left]
                total += step if jump > drift * half else -step
                count += 1
        depth += 1
        if abs(total) > survey.step_width * max(rise * count, _SIGNIFICANT * math.sqrt(count)):
            margin = depth
    return margin


@reduction(add)
def _total(x: Values, origin: Vector) -> Terms:
    return (x[0] - origin,)


@reduction()
def _shift(x: Values, origin: Vector, level: Vector, out: Output) -> Terms:
    out.put((x[0] - origin) + level)
    return ()


@helper
def _join(
    x: Floats,
    n: int,
    ends: Ints,
    runs: int,
    after: int,
    before: int,
    survey: Survey,
    matched: int,
    out: Floats,
) -> tuple[int, int]:
    """Put the runs end to end without their margins, and count the values and the joins.

    Each is shifted so that the mean of its first values goes on from that of the last before it.
    That would also take out the noise of the two means, so a jump of that size stays.
    """
    drift = survey.drift
    remainder = survey.mean_width / math.sqrt(matched)
    filled = joins = 0
    level = last = 0.0  # Where the next run is to start, and the last value before it.
    for run in range(runs):
        start = ends[2 * run] + after * (ends[2 * run] > 0)
        size = ends[2 * run + 1] + 1 - before * (ends[2 * run + 1] < n - 1) - start
        if size < after + before + _SHORTEST_RUN:
            continue
        first = x[start]
        if filled:
            joins += 1
            level += remainder * ((first > last) - (first < last))
        count = lesser(matched, size)
        lead = _total(x, start, count, first)[0] / count - drift * (count - 1) / 2
        _shift(x, start, size, first, level - lead, out[filled:])
        filled += size
        level = _total(out, filled - count, count, 0.0)[0] / count + drift * (count + 1) / 2
        last = x[start + size - 1]
    return filled, joins


@kernel
def _level(table: Array, limits: Limits, whole_room: Room, out: Floats, found: Array) -> None:
    x, ends = whole_room.padded[FRONT:], whole_room.places
    filled = as_int(0)
    for row in range(len(table)):
        source = table[row]
        n = as_int(0)
        for start in range(source.start, source.stop, BLOCK):
            n += read(source.reader, source, start, lesser(BLOCK, source.stop - start), x, n)[1]
        record = found[row]
        if n < _SHORTEST_RUN:
            move(x, 0, out, filled, n)
        else:
            room = with_cells(whole_room, cell_count(n))
            usual_bend = measure_loudness(x, n, limits.louder, room)
            n, record.spike_squares = drop_spikes(x, n, limits.spike * usual_bend, room)
            survey = find_edges(n, limits.rarity, room)
            record.faint_jumps = survey.faint
            record.step_width = survey.step_width if survey.step_width < math.inf else 0.0
            runs = _list_runs(room.cut, n, ends)
            after = _margin(x, ends, runs, as_int(1), survey, limits.rise)
            before = _margin(x, ends, runs, as_int(-1), survey, limits.rise)
            n, record.jumps = _join(
                x, n, ends, runs, after, before, survey, limits.matched, out[filled:]
            )
        record.n = n
        filled += n


def level(table: Array, limits: Limits) -> tuple[Floats, Array]:
    """Level the usable values of each piece. Return them end to end, and records of LEVELLED."""
    lengths = table["stop"] - table["start"]
    room = new_room(int(lengths.max(initial=0)))
    out = np.empty(int(lengths.sum()) + PAD)
    found = np.zeros(len(table), LEVELLED)
    _level(table, limits, room, out, found)
    return out[: found["n"].sum()], found
