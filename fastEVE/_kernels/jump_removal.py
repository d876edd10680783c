"""Jump removal: cut out detectable jumps and spikes, and bring the runs between to one level."""

import math

import numpy as np

from .._typing import Array, Floats, Ints
from .beyond import list_bits
from .byte_masks import WIDTH, matches
from .compiler import helper, kernel
from .edges import Survey, find_edges
from .local_scale import Scales, drop_spikes, local_factor, measure_cells, noisy_width
from .reductions import Output, Terms, Values, Vector, add, reduction
from .removal_workspace import FRONT, PAD, Limits, Workspace, cell_count, new_workspace, with_cells
from .simd import as_int, lesser, move
from .source import BLOCK, read

REMOVED = np.dtype(
    [
        ("n", np.int64),  # The values that remain.
        ("spikeless", np.int64),  # The values that are no spikes.
        ("jumps", np.int64),
        ("faint_jumps", np.int64),
        ("step_width", float),  # That of the first differences' central peak; 0 if there is none.
        ("spike_squares", float),  # What the spikes' squared sizes pass the limit's by.
    ]
)
_LONGEST_MARGIN = 32
_SIGNIFICANT = 1.8  # Standard errors of a mean step.
_SHORTEST_RUN = 3  # Beside its margins.


@helper
def _list_runs(cut: Array, n: int, ends: Ints) -> int:
    """Write the first and the last place of each run between cuts, in turn, and count the runs."""
    found = 0
    for start in range(0, n, WIDTH):
        changes = matches(cut, start, np.uint8(0)) ^ matches(cut, start + 1, np.uint8(0))
        found = list_bits(changes, start, n, ends, found)
    return found // 2


@helper
def _margin(
    x: Floats,
    workspace: Workspace,
    scales: Scales,
    runs: int,
    way: int,
    survey: Survey,
    rise: float,
) -> int:
    """Count the values after a cut (way 1), or before it (way -1), that a filter still moves.

    Those are the places where the runs' steps, on average, go with their jumps or against them.
    Two in a row where they do not end the margin: a ringing filter passes through one.
    """
    drift, ends = survey.drift, workspace.places
    margin = depth = 0
    while depth < lesser(margin + 2, _LONGEST_MARGIN):
        total = count = 0.0
        for run in range(1, runs):
            left, right = ends[2 * run - 1], ends[2 * run]
            length = ends[2 * run + 1] - right if way > 0 else left - ends[2 * run - 2]
            if depth < length // 2:  # The other half belongs to the next jump.
                i = right + depth if way > 0 else left - 1 - depth
                step = (x[i + 1] - x[i] - drift) / local_factor(workspace, scales, i, i + 1)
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
def _cut_jumps(
    table: Array,
    limits: Limits,
    whole_workspace: Workspace,
    spikeless: Floats,
    out: Floats,
    found: Array,
) -> None:
    x, ends = whole_workspace.padded[FRONT:], whole_workspace.places
    filled = filled_spikeless = as_int(0)
    for row in range(len(table)):
        source = table[row]
        n = as_int(0)
        for start in range(source.start, source.stop, BLOCK):
            n += read(source.reader, source, start, lesser(BLOCK, source.stop - start), x, n)[1]
        record = found[row]
        workspace = with_cells(whole_workspace, cell_count(n))
        scales = Scales(n, math.inf, limits.clearly_noisier)
        if n >= _SHORTEST_RUN:
            scales = Scales(n, noisy_width(n, scales.times_usual, workspace), scales.times_usual)
            limit = limits.spike * measure_cells(x, n, limits.noisier, workspace)
            for _ in range(2):  # Of two unequal spikes in a row, only the larger shows at first.
                n, squares = drop_spikes(x, scales, limit, workspace)
                record.spike_squares += squares
                scales = Scales(n, scales.noisy_width, scales.times_usual)
                if not squares or n < _SHORTEST_RUN:
                    break
        move(x, 0, spikeless, filled_spikeless, n)
        record.spikeless = n
        filled_spikeless += n
        if n < _SHORTEST_RUN:
            move(x, 0, out, filled, n)
        else:
            survey = find_edges(scales, limits.rarity, workspace)
            record.faint_jumps = survey.faint
            record.step_width = survey.step_width if survey.step_width < math.inf else 0.0
            runs = _list_runs(workspace.cut, n, ends)
            after = _margin(x, workspace, scales, runs, as_int(1), survey, limits.rise)
            before = _margin(x, workspace, scales, runs, as_int(-1), survey, limits.rise)
            n, record.jumps = _join(
                x, n, ends, runs, after, before, survey, limits.matched, out[filled:]
            )
        record.n = n
        filled += n


def cut_out_jumps(table: Array, limits: Limits) -> tuple[Floats, Floats, Array]:
    """Return the pieces' values without spikes, and without jumps too, and records of REMOVED."""
    lengths = table["stop"] - table["start"]
    workspace = new_workspace(int(lengths.max(initial=0)))
    spikeless, out = np.empty((2, int(lengths.sum()) + PAD))
    found = np.zeros(len(table), REMOVED)
    _cut_jumps(table, limits, workspace, spikeless, out, found)
    return spikeless[: found["spikeless"].sum()], out[: found["n"].sum()], found
