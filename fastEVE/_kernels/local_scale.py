"""The local scale of the noise, and the lone values that stand out even so.

Without it, jump removal would take a noisy stretch for a run of jumps and cut it out. It is
measured twice. Long cells of second differences, which a smooth mean hardly touches, show a slight
change. Short windows of residuals from a running median of three, which are 0 on any step, ramp or
filtered edge, show a large change that lasts for only a few dozen values.
"""

import math
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .beyond import list_beyond
from .central_peak import MEDIAN_SIZE, WITHIN_TWO, central_peak, sample_of, within
from .compiler import helper
from .reductions import Output, Terms, Values, Vector, add, maximum, minimum, reduction, where
from .removal_workspace import FRONT, Workspace
from .simd import as_int, move

_MOST_ROUNDS = 40
_SETTLED = 1.05  # A width that grows by less is final.
_WINDOW = 16  # Residuals. Behind a slow filter, fewer hold too few turns of the noise.
_TAILS = 4.0  # Widths. The scale for spikes takes in so much, which spares more of a heavy tail.


@reduction()
def _second_differences(x: Values, out: Output) -> Terms:
    out.put((x[2] - x[1]) - (x[1] - x[0]))
    return ()


@reduction(add, add, add)
def _near_zero(x: Values, reach: Vector) -> Terms:
    size = abs(x[0])
    moving = size > 0
    near = moving & (size <= reach)
    return where(moving, 1, 0), where(near, 1, 0), where(near, size * size, 0)


@helper
def _widened(second_differences: Floats, start: int, count: int, width: float) -> float:
    """Return the width of a cell's central peak if that is over the given one, or else less."""
    for _ in range(_MOST_ROUNDS):
        moving, near, squares = _near_zero(second_differences, start, count, 2 * width)
        # The second condition rules out one spike among zeros.
        is_noisy = 2 * near <= moving and 4 * (moving - near) > count
        if not (is_noisy or near):
            break
        wider = 2 * width if is_noisy else math.sqrt(squares / near) / WITHIN_TWO
        if wider <= _SETTLED * width:
            return wider
        width = wider
    return width


@reduction()
def _residuals(x: Values, out: Output) -> Terms:
    out.put(x[0] - maximum(minimum(x[-1], x[1]), minimum(maximum(x[-1], x[1]), x[0])))
    return ()


@helper
def _find_residuals(n: int, workspace: Workspace) -> None:
    """The first and the last value get their one neighbour on both sides."""
    padded = workspace.padded
    padded[FRONT - 1], padded[FRONT + n] = padded[FRONT + 1], padded[FRONT + n - 2]
    _residuals(padded, FRONT, n, workspace.residuals)


@helper
def noisy_width(n: int, times_usual: float, workspace: Workspace) -> float:
    """Find the residuals, and return the width from which a window of them is noisier than usual.

    That is infinite unless the sequence has a noisy state: some windows in which about half of the
    residuals lie beyond it. A cluster of short segments would pass a weaker test.
    """
    _find_residuals(n, workspace)
    if times_usual == math.inf:
        return math.inf
    some, size = sample_of(workspace.residuals, n, workspace.sample)
    width = times_usual * central_peak(some, size)[1]
    windows, noisy = n // _WINDOW, 0
    for window in range(windows):
        start = as_int((window + 0.5) * n / windows - (_WINDOW - 1) / 2)
        moving, near, _ = _near_zero(workspace.residuals, start, _WINDOW, width)
        noisy += moving - near >= _WINDOW // 2 - 1
    by_chance = 3 + windows // 256  # Heavy tails and dense steps make a few such windows.
    return width if noisy > by_chance else math.inf


@helper
def measure_cells(x: Floats, n: int, noisier: float, workspace: Workspace) -> float:
    """Give each cell the greatest factor of itself and its neighbours.

    That is the width of its second differences over `noisier` times the usual width, and at least
    1. Return the root mean square of the usual ones.
    """
    second_differences, factors = workspace.contrasts, workspace.cell_factors
    count = n - 2
    _second_differences(x, 0, count, second_differences)
    some, size = sample_of(second_differences, count, workspace.sample)
    width = central_peak(some, size)[1]
    cells = len(factors)
    before = own = 1.0
    start = as_int(0)
    for cell in range(cells):
        stop = as_int((cell + 1) * (count / cells) + 0.5)
        times = _widened(second_differences, start, stop - start, noisier * width) / (
            noisier * width
        )
        after = times if times > 1 else 1.0
        factors[cell] = max(own, after)
        if cell:
            factors[cell - 1] = max(before, factors[cell])
        before, own, start = own, after, stop
    _, _, moving, squares = within(some, 0, size, 0.0, _TAILS * width)
    return math.sqrt(squares / moving) if width < math.inf else width


class Scales(NamedTuple):
    """What `local_factor` needs beside the workspace."""

    n: int
    noisy_width: float
    times_usual: float  # That width over the usual one.


@helper
def local_factor(workspace: Workspace, scales: Scales, left: int, right: int) -> float:
    """Return how many times noisier than usual it is between two places, and at least 1.

    That is the greatest of the cell's factor, and those of the windows that end at `left` and that
    start at `right`. So the step between a quiet and a noisy state is judged by the noisy one.
    """
    n, width = scales.n, scales.noisy_width
    factor = workspace.cell_factors[
        np.uint64((left + right + 1) * (len(workspace.cell_factors) / (2 * n)))
    ]
    if width < math.inf:
        for start in (left + 1 - _WINDOW, right):
            if 0 <= start <= n - _WINDOW:
                moving, near, _ = _near_zero(
                    workspace.residuals, start, _WINDOW, MEDIAN_SIZE * width
                )
                if moving > 2 * near and moving - near > 2:  # Two spikes are no noisy state.
                    own = _widened(workspace.residuals, start, as_int(_WINDOW), width)
                    factor = max(factor, own / width * scales.times_usual)
    return factor


@helper
def drop_spikes(x: Floats, scales: Scales, limit: float, workspace: Workspace) -> tuple[int, float]:
    """Close up the values, and their residuals, without those whose residual is past a limit.

    Return the count of the rest, and by how much the squares of those residuals pass the limit's.
    """
    n, residuals, places = scales.n, workspace.residuals, workspace.places
    # An end must lie off its two neighbours, and off the line through them.
    for end, inward in ((as_int(0), as_int(1)), (n - 1, as_int(-1))):
        near, far = x[end + inward], x[end + 2 * inward]
        off_line = min(abs(x[end] - far), abs((x[end] - near) - (near - far)))
        residuals[end] = min(abs(residuals[end]), off_line)
    spikes = 0
    squares = 0.0
    for j in range(list_beyond(residuals, n, 0.0, limit, places)):
        i = places[j]
        own_limit = limit * local_factor(workspace, scales, i - 1, i + 1)
        if abs(residuals[i]) > own_limit:
            places[spikes] = i
            spikes += 1
            squares += residuals[i] * residuals[i] - own_limit * own_limit
    for j in range(spikes):
        start = places[j] + 1
        move(x, start, x, start - 1 - j, (places[j + 1] if j + 1 < spikes else n) - start)
    _find_residuals(n - spikes, workspace)
    return n - spikes, squares
