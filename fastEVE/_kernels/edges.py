"""Finding the jumps that can be detected.

A contrast is the difference of two short means: of single values 1 and 2 apart, and then of 2, 4
and 8 values that start twice as far apart. Each kind is a sum of four of the last kind, so it
takes one pass. A contrast that spans a cut is NaN, and so are those that are summed from it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .beyond import list_beyond
from .central_peak import central_peak, sample_of
from .compiler import helper
from .emitter import Value
from .local_scale import Scales, local_factor
from .reductions import Output, Terms, Values, reduction
from .removal_workspace import FRONT, Workspace
from .simd import as_int, lesser

LONGEST_LAG = 16
# In widths of the contrasts' central peak. None under the first is a jump. Those over the second
# tell how common jumps are.
LEAST, CLEAR = 3.0, 4.0
# Two jumps in a row make a lone value. If a share p of the contrasts are clear, that explains the
# lone ones up to a share of so many times p^2.
_LONE = 6.0
# A jump is faint if it shows only from this lag on, and under so many times the threshold. Others
# like it will have been missed.
_FAINT_LAG, _FAINT = 4, 1.2


class Survey(NamedTuple):
    """What the contrasts show, besides where to cut."""

    drift: float  # Of one step.
    step_width: float  # Of the noise's first differences.
    mean_width: float  # Of the difference of two means, times the root of the values in each.
    faint: int  # How many of the jumps only just show.


@reduction()
def _steps(x: Values, out: Output) -> Terms:
    out.put(x[1] - x[0])
    return ()


@reduction()
def _next_contrasts(x: Values, quarter: Value, half: Value, out: Output) -> Terms:
    later = x.later(half)
    out.put(((x[0] + later.later(quarter)[0]) + (x.later(quarter)[0] + later[0])) * 0.5)
    return ()


@helper
def _median_of_three(x: Floats, i: int) -> float:
    a, b, c = x[np.uint64(i)], x[np.uint64(i + 1)], x[np.uint64(i + 2)]
    low = a if a < b else b
    high = b if a < b else a
    high = c if c < high else high
    return low if high < low else high


@helper
def _size(
    workspace: Workspace, scales: Scales, place: int, lag: int, centre: float, lasting: bool
) -> float:
    """Return how far a contrast lies from the centre, as if the noise were of its usual scale.

    If only what is `lasting` counts, the same contrast of the running median must lie as far.
    """
    mean = (lag + 1) // 2
    size = abs(workspace.contrasts[place] - centre)
    if lasting:
        total = 0.0
        for i in range(place + FRONT - 1, place + FRONT - 1 + mean):
            total += _median_of_three(workspace.padded, i + lag) - _median_of_three(
                workspace.padded, i
            )
        of_median = abs(total / mean - centre)
        size = of_median if of_median < size else size
    return size / local_factor(workspace, scales, place + mean - 1, place + lag)


@helper
def _list_jumps(
    workspace: Workspace,
    scales: Scales,
    lag: int,
    count: int,
    centre: float,
    width: float,
    rarity: float,
    uncut: float,
) -> tuple[int, float]:
    """List the contrasts that may be jumps, of so many that are not NaN. Return a threshold too.

    The more jumps, the lower the threshold: chance then makes about one share of the cuts.
    """
    contrasts, places, sizes = workspace.contrasts, workspace.places, workspace.sizes
    found = list_beyond(contrasts, count, centre, CLEAR * width, places)
    clear = 0
    for j in range(found):
        sizes[j] = _size(workspace, scales, places[j], lag, centre, True)
        clear += sizes[j] > CLEAR * width
    threshold = max(math.sqrt(2 * math.log(rarity * uncut / (clear + 1))), LEAST)
    if threshold < CLEAR:
        has_tails = (found - clear) * uncut > _LONE * clear * clear
        found = list_beyond(contrasts, count, centre, threshold * width, places)
        for j in range(found):
            sizes[j] = _size(workspace, scales, places[j], lag, centre, has_tails)
    return found, threshold * width


@helper
def _cut(workspace: Workspace, lag: int, count: int, found: int, threshold: float) -> int:
    """Cut between the two means of each listed contrast that passes. Count the faint jumps."""
    cut = workspace.cut
    mean = (lag + 1) // 2
    faint = voided = 0
    largest = math.inf  # Among the contrasts of one jump.
    for j in range(found):
        place, size = workspace.places[j], workspace.sizes[j]
        if size > threshold:
            if place > voided or not voided:
                faint += largest < _FAINT * threshold
                largest = size
            # What borders on a narrower cut is only the flank of that jump.
            before, after = cut[place], cut[place + lag + mean]
            is_flank = (0 < before < lag) | (0 < after < lag)
            largest = math.inf if is_flank else max(largest, size)
            for i in range(place + mean, place + lag + 1):
                cut[np.uint64(i)] = cut[np.uint64(i)] or lag
            for i in range(max(place + 1 - lag, voided), lesser(place + lag, count)):
                workspace.contrasts[np.uint64(i)] = math.nan
            voided = place + lag
    return faint + (largest < _FAINT * threshold)


@helper
def find_edges(scales: Scales, rarity: float, workspace: Workspace) -> Survey:
    """Where the step to value i lies in a jump, set `workspace.cut[i]` to the lag that shows it.

    The narrowest contrasts come first, so that a cut is no wider than it need be.
    """
    n, contrasts, cut, padded = scales.n, workspace.contrasts, workspace.cut, workspace.padded
    for i in range(1, n):
        cut[i] = 0
    cut[0] = cut[n] = 1  # The ends count as cuts.
    _steps(padded, FRONT, n - 1, contrasts)
    survey = Survey(0.0, math.inf, 0.0, 0)
    lag = as_int(1)
    while lag <= LONGEST_LAG:
        mean = (lag + 1) // 2  # Values in each.
        count = n + 1 - lag - mean
        if count < 1:
            break
        if lag > 1:
            _next_contrasts(contrasts, 0, count, lag // 4, lag // 2, contrasts)
        some, size = sample_of(contrasts, count, workspace.sample)
        centre, width, uncut = central_peak(some, size)
        if width == math.inf:
            break
        step_width = width if lag == 1 else survey.step_width
        # Means of rounded values may differ by far less than one step of rounding.
        floored = max(width, step_width / math.sqrt(mean))
        found, threshold = _list_jumps(
            workspace, scales, lag, count, centre, floored, rarity, uncut * count
        )
        faint = survey.faint + _cut(workspace, lag, count, found, threshold) * (lag >= _FAINT_LAG)
        survey = Survey(centre / lag, step_width, width * math.sqrt(mean), faint)
        lag *= 2
    return survey
