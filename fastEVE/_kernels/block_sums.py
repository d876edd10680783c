"""Running lag sums that drop spikes, clip differences, or both, by the scale of each block.

A stream cannot wait for its sigma. So its finite values wait until they fill a block, and the block
is judged by its own first differences. Blocks start at multiples of their size, and are added one
by one, so the chunks do not change a bit.

In the buffer, the values that were kept always lie just before the block in hand.
"""

import math

from .._typing import Array, Floats, Ints
from .blocks import add_block, open_lane
from .compiler import helper, kernel
from .reductions import Terms, Values, Vector, add, maximum, minimum, reduction, where
from .running_sums import HEAD, TAIL
from .simd import as_int, lesser, move
from .source import BLOCK, MISSING, USED, ahead_of, close_gaps, load
from .spikes import REACH, TIMES_RMS, first_spike
from .sweep import sweep

# Checkpoints hold the values that wait, so these two are part of their format. Smaller blocks have
# a rougher scale, and larger ones follow a change of the noise later.
SIZE = 128
MOST_WAITING = SIZE + REACH - 1  # A block also waits for the neighbours of its last value.
WAITING, SPIKES = range(2)  # Columns of a sequence's tallies.

_SPIKE_LIMIT = 1.6 * TIMES_RMS  # In sigmas, as for an array.
# The scale comes from the steps within so many times their median. Less trims heavy tails, and more
# lets small jumps in; `python -m bench.accuracy blocks` measures it.
_TIMES_MEDIAN = 6.0
_SLACK = 1.3  # The median is found to within this factor.
_MOST_ROUNDS = 3000  # Enough to cross all of float64.
_FEWEST_MOVING = 10  # A block with fewer steps other than 0 is judged by those before it.


@reduction(add, add, add, add, add, maximum)
def _survey(x: Values, low: Vector, high: Vector, reach: Vector) -> Terms:
    """Count the steps past 0 and past three sizes, square those within reach, find the largest."""
    step = abs(x[0] - x[-1])
    return (
        where(step > 0, 1, 0),
        where(step > low, 1, 0),
        where(step > high, 1, 0),
        where(step > reach, 1, 0),
        where(step > reach, 0, step * step),
        step,
    )


@reduction(minimum, maximum)
def _range(x: Values) -> Terms:
    return x[0], x[0]


@helper
def _scales(buffer: Floats, at: int, steps: int, before: float) -> tuple[float, float, float]:
    """Return a block's sigma, the sigma to hand on, and its largest step. 0 stands for no sigma.

    Steps of 0 are left out, so that counts and rounded values get about one step of their own.
    The search for their median starts from the last sigma, and so mostly takes one round.
    """
    median = before
    moving = beyond = squares = largest = reach = 0.0
    for _ in range(_MOST_ROUNDS):
        reach = _TIMES_MEDIAN * median
        moving, over_low, over_high, beyond, squares, largest = _survey(
            buffer, at + 1, steps, median / _SLACK, median * _SLACK, reach
        )
        if moving == 0:
            return before, before, largest
        if moving < _FEWEST_MOVING and before > 0:
            own = (squares + beyond * reach * reach) / 2
            blend = math.sqrt((own + (_FEWEST_MOVING - moving) * before * before) / _FEWEST_MOVING)
            return before, blend if blend < math.inf else 0.0, largest
        if median == 0:
            median = largest if largest < 1e300 else 1e300
        elif 2 * over_low < moving:
            median /= 1.25 * _SLACK
        elif 2 * over_high > moving:
            median *= 1.25 * _SLACK
        else:
            break
    sigma = math.sqrt(squares / (2 * (moving - beyond)))
    sigma = sigma if sigma < math.inf else 0.0
    return sigma, sigma, largest


@helper
def _find_spikes(buffer: Floats, at: int, count: int, held: int, limit: float, drops: bool) -> int:
    """Count a block's spikes. Each that is dropped moves all before it up by one place.

    So a value is compared with the two that were kept before it, and with the next two.
    """
    history = REACH if held < REACH else held
    for back in range(held, history):
        buffer[at - 1 - back] = math.inf  # No neighbour.
    found = done = moved = 0
    while done < count:
        (spike,) = first_spike(buffer, at + done, count - done, limit)
        if not spike < count:
            break
        done += as_int(spike) + 1
        found += 1
        if drops:
            first = at + moved - history
            move(buffer, first, buffer, first + 1, history + done - 1 - moved)
            moved += 1
    return found


@kernel
def feed_blocks(
    table: Array,
    rows: Ints,
    last: bool,
    drops: bool,
    clip: float,
    sweeper: int,
    clipping_sweeper: int,
    buffer: Floats,
    counts: Ints,
    ends: Floats,
    totals: Floats,
    clipped: Floats,
    waiting: Floats,
    tallies: Ints,
    sigmas: Floats,
) -> None:
    """Append each sequence of a table to the state in its row. After the `last`, nothing waits.

    If `clip` is not 0, no difference counts in `clipped` for more than so many sigmas.
    """
    K = totals.shape[2]
    front = open_lane(buffer, K, 0)
    for piece in range(len(table)):
        source, row = table[piece], rows[piece]
        head, tail = (2 * row + HEAD) * K, (2 * row + TAIL) * K  # Their places in the flat `ends`.
        held = lesser(counts[row, USED], K)
        left = tallies[row, WAITING]
        move(ends, tail, buffer, front - K, K)
        move(waiting, row * MOST_WAITING, buffer, front, left)
        start = 0
        while start < source.length or (last and left):
            count = lesser(BLOCK - SIZE - 2 * REACH, source.length - start)
            ahead = ahead_of(source, start, count)
            finite = count
            if not load(source, start, count, buffer, front + left):
                finite = close_gaps(buffer, front + left, count)
            counts[row, MISSING] += count - finite
            left += finite
            start += count
            for place in range(REACH):
                buffer[front + left + place] = math.inf
            at = front
            while left > MOST_WAITING or (left and last and start == source.length):
                size = SIZE if left > MOST_WAITING else left
                sigma, sigmas[row], step = _scales(buffer, at, lesser(SIZE, left - 1), sigmas[row])
                sigma = sigma if sigma > 0 else math.inf
                limit = _SPIKE_LIMIT * sigma
                # An isolation is at most the steps to and from its value.
                may_have_spikes = (
                    2 * step > limit
                    or 2 * abs(buffer[at] - buffer[at - 1]) > limit
                    or held == 0
                    or size == left
                )
                spikes = 0
                if may_have_spikes and held + left > REACH:
                    spikes = _find_spikes(buffer, at, size, held, limit, drops)
                tallies[row, SPIKES] += spikes
                left -= size
                at += spikes * drops
                size -= spikes * drops

                move(buffer, at, ends, head + held, lesser(K - held, size))
                sweep(sweeper, buffer, at, size, held, K, buffer, ahead, source.stride, math.inf)
                add_block(buffer, K, 2, totals[row])
                if clip:
                    least, greatest = _range(buffer, at - held, held + size)
                    if greatest - least > clip * sigma:
                        cap = clip * sigma * clip * sigma
                        sweep(clipping_sweeper, buffer, at, size, held, K, buffer, ahead, 0, cap)
                    add_block(buffer, K, 2, clipped[row])
                counts[row, USED] += size
                held = lesser(held + size, K)
                at += size
                ahead += SIZE * source.stride
            move(buffer, at - held, buffer, front - held, held + left)
        move(buffer, front - held, ends, tail + K - held, held)
        move(buffer, front, waiting, row * MOST_WAITING, left)
        tallies[row, WAITING] = left
