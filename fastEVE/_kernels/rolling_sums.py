"""Weighted lag sums of a sliding window, at a cost that does not depend on its length.

A window's sum has one term for each of its values: that value against its K predecessors. For
all but the first K values the term is the same in every window, so it is computed once. Those
terms are added without ever subtracting one: the older ones stand as sums from each to a
midpoint, the newer ones as one running sum, and when the window's start passes the midpoint the
newer become the older. So a spike leaves no trace. The first K terms, which wrap round the
window (its seam), are computed for a run of neighbouring windows at once, one window in each vector
lane.
"""

import math

import numpy as np
from numba import types
from numba.extending import intrinsic

from .._typing import Array, Floats, Ints
from .compiler import helper, kernel
from .emitter import (
    I64,
    LANES,
    ZERO,
    Arguments,
    Builder,
    Context,
    Definition,
    Emitter,
    Kind,
    Signature,
)
from .simd import move
from .source import BLOCK, load

RUN = 4 * LANES  # Four independent sums hide the latency of an add.
# The cursor: values seen, where the next window ends, and the buffers' first and next places.
SEEN, NEXT_END, FIRST, FILL = range(4)
# For each set of weights: the midpoint, and how far the running sums reach.
_MIDPOINT, _REACHED = range(2)


def lag_spans(weights: Floats) -> Ints:
    """Return the first and the last lag that each set of weights uses."""
    return np.array([np.flatnonzero(row)[[0, -1]] + 1 for row in weights])


def new_state(window: int, weights: Floats, spans: Ints, longest: int) -> tuple[Array, ...]:
    """Allocate the arrays that `roll` takes, from `cursor` to `seams`, for up to so many values."""
    sets, K = weights.shape
    size = K + min(2 * (window + BLOCK), longest) + RUN
    cursor = np.array([0, window, K, K], np.int64)
    values = np.zeros(size)
    positions = np.zeros(size, np.int64)
    terms = np.zeros((sets, 2, size))
    marks = np.zeros((sets, 2), np.int64)
    running = np.zeros((sets, 2))
    return cursor, values, positions, terms, marks, running, spans, np.empty(RUN)


@intrinsic
def _compare_run(
    typing: Context,
    values: Kind,
    here: Kind,
    wrap: Kind,
    count: Kind,
    weights: Kind,
    low: Kind,
    high: Kind,
    circular: Kind,
    out: Kind,
    at: Kind,
) -> Definition:
    """Set out[at + lane] to the terms of `count` values from `here + lane`, at lags low..high.

    A predecessor that would lie before `here` is taken from before `wrap`, or if the sums are
    not circular is left out.
    """

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> None:
        e = Emitter(context, builder)
        values, weights, out = (e.array(signature.args[i], args[i]) for i in (0, 4, 8))
        _, here, wrap, count, _, low, high, circular, _, at = args
        sums = {lane: e.variable(ZERO) for lane in range(0, RUN, LANES)}
        with e.loop(I64(0), count, 1) as j:
            own = {lane: e.load(values, e.add(builder.add(here, j), lane)) for lane in sums}
            all_lags = builder.or_(circular, builder.icmp_signed(">=", j, high))
            with e.loop(low, e.add(builder.select(all_lags, high, j), 1), 1) as k:
                weight = e.splat(builder.load(e.pointer(weights, e.add(k, -1), 1)))
                base = builder.select(builder.icmp_signed(">=", j, k), here, wrap)
                other = builder.add(base, builder.sub(j, k))
                for lane, total in sums.items():
                    d = builder.fsub(own[lane], e.load(values, e.add(other, lane)))
                    e.add_product(total, builder.fmul(weight, d), d)
        for lane, total in sums.items():
            e.store(builder.load(total), out, e.add(at, lane))

    i = types.int64
    return types.void(values, i, i, i, weights, i, i, types.boolean, out, i), emit


@helper
def _make_room(
    cursor: Ints, values: Floats, positions: Ints, terms: Floats, marks: Ints, K: int, window: int
) -> None:
    """Forget the values that no window needs; when the buffers are full, slide the rest down."""
    first, fill = cursor[FIRST], cursor[FILL]
    while first < fill and positions[first] < cursor[SEEN] - window:
        first += 1
    if fill + BLOCK + RUN > len(values):
        shift = first - K
        move(values, first, values, K, fill - first)
        move(positions, first, positions, K, fill - first)
        for row in range(len(terms)):
            for part in range(2):
                move(terms[row, part], first, terms[row, part], K, fill - first)
                marks[row, part] -= shift
        first = K
        fill = fill - shift
    cursor[FIRST], cursor[FILL] = first, fill


@helper
def _settled(total: float, size: float, rounding: float) -> float:
    """Turn a negative that is only rounding into 0, and an overflow into NaN."""
    if 0 <= total < math.inf:
        return total
    if not math.isfinite(total):
        return math.nan
    return 0.0 if -total <= rounding * size else total


@helper
def _emit(
    cursor: Ints,
    values: Floats,
    positions: Ints,
    terms: Floats,
    marks: Ints,
    running: Floats,
    weights: Floats,
    low: int,
    high: int,
    circular: bool,
    window: int,
    step: int,
    b: int,
    rounding: float,
    seams: Floats,
    out: Floats,
    used: Ints,
    at: int,
) -> tuple[int, int]:
    """Write the windows now complete for one set of weights; return their count and last start.

    A window holds values[a:b]. `terms[1]` follows `terms[0]` with absolute values, as the scale
    of its rounding error.
    """
    u = np.uint64  # Unsigned indices spare the test for negative ones.
    a = cursor[FIRST]
    fill = cursor[FILL]
    midpoint = marks[_MIDPOINT]
    reached = marks[_REACHED]
    newer = running[0]
    newer_size = running[1]
    run_a = -RUN
    run_b = 0
    count = 0
    end = cursor[NEXT_END]
    while end <= cursor[SEEN]:
        while b < fill and positions[u(b)] < end:
            b += 1
        while a < b and positions[u(a)] < end - window:
            a += 1
        total = math.nan
        start = a + high
        if start < b:
            if start >= midpoint:
                older = size = newer = newer_size = 0.0
                for i in range(b - 1, start - 1, -1):
                    older += terms[0, u(i)]
                    size += abs(terms[0, u(i)])
                    terms[0, u(i)], terms[1, u(i)] = older, size
                midpoint = reached = b
            while reached < b:
                newer += terms[0, u(reached)]
                newer_size += abs(terms[0, u(reached)])
                reached += 1
            if a - run_a != b - run_b or a - run_a >= RUN:
                run_a, run_b = a, b
                _compare_run(values, a, b, high, weights, low, high, circular, seams, 0)
            total = terms[0, u(start)] + newer + seams[u(a - run_a)]
            total = _settled(total, terms[1, u(start)] + newer_size, rounding)
        out[u(at + count)] = total
        used[u(at + count)] = b - a
        count += 1
        end += step

        # With no gap at either edge, the rest of the run just moves on by one value each.
        more = (
            min(run_a + RUN - 1 - a, fill - b, midpoint - 1 - start)
            if step == 1 and start < b
            else 0
        )
        has_no_gap = (
            more > 0
            and positions[u(b + more - 1)] == end + more - 2
            and positions[u(a)] == end - 1 - window
            and positions[u(a + more)] == end + more - 1 - window
        )
        if has_no_gap:
            for i in range(more):
                newer += terms[0, u(b + i)]
                newer_size += abs(terms[0, u(b + i)])
                total = terms[0, u(start + 1 + i)] + newer + seams[u(a + 1 + i - run_a)]
                size = terms[1, u(start + 1 + i)] + newer_size
                out[u(at + count + i)] = _settled(total, size, rounding)
                used[u(at + count + i)] = b - a
            a += more
            b += more
            reached = b
            count += more
            end += more
    marks[_MIDPOINT] = midpoint
    marks[_REACHED] = reached
    running[0] = newer
    running[1] = newer_size
    return count, a


@kernel
def roll(
    table: Array,
    restart: bool,
    window: int,
    step: int,
    weights: Floats,
    circular: bool,
    rounding: float,
    cursor: Ints,
    values: Floats,
    positions: Ints,
    terms: Floats,
    marks: Ints,
    running: Floats,
    spans: Ints,
    seams: Floats,
    out: Floats,
    used: Ints,
) -> None:
    """Feed pieces to a state, and write `weights @ T` and n for each window that they complete.

    With `restart`, each piece is a sequence of its own. An empty piece completes the window
    that ends at `cursor[NEXT_END]`, if that is the present.
    """
    sets, K = weights.shape
    written = 0
    for piece in range(len(table)):
        source = table[piece]
        stop = table[piece].stop
        if restart:
            cursor[SEEN] = 0
            cursor[NEXT_END] = window
            cursor[FIRST] = K
            cursor[FILL] = K
            marks[:] = 0
        for start in range(source.start, max(stop, source.start + 1), BLOCK):
            _make_room(cursor, values, positions, terms, marks, K, window)
            count = min(BLOCK, stop - start)
            seen = cursor[SEEN]
            old = fill = cursor[FILL]
            if load(source, start, count, values, old):
                for i in range(count):
                    positions[np.uint64(old + i)] = seen + i
                fill += count
            else:
                for i in range(count):
                    values[fill] = values[old + i]
                    positions[fill] = seen + i
                    fill += math.isfinite(values[fill])
            cursor[SEEN] = seen + count
            cursor[FILL] = fill
            done = first = 0
            for row in range(sets):
                low, high = spans[row, 0], spans[row, 1]
                for i in range(old, fill, RUN):
                    _compare_run(values, i, i, 1, weights[row], low, high, True, terms[row, 0], i)
                done, first = _emit(
                    cursor,
                    values,
                    positions,
                    terms[row],
                    marks[row],
                    running[row],
                    weights[row],
                    low,
                    high,
                    circular,
                    window,
                    step,
                    old,
                    rounding,
                    seams,
                    out[row],
                    used,
                    written,
                )
            cursor[FIRST] = first
            cursor[NEXT_END] += done * step
            written += done
