"""The latest values of many streams, in one array.

Each stream has a buffer there, in which its values lie in order. A stream that outgrows its buffer
gets a larger one at the top, so one with few values takes little. In a buffer of the full size, the
window slides back to the start when it reaches the end.
"""

from .._typing import Array, Floats, Ints
from .compiler import helper, kernel
from .simd import lesser, move
from .source import load

# Columns of the places: the values seen, where the buffer starts and stops, and where its values
# end.
SEEN, START, STOP, END = range(4)
GROWTH = 4  # A buffer is so many times as large as the values that move into it.


@helper
def full_buffer(window: int) -> int:
    return window + window // 4


@kernel
def append(
    table: Array, rows: Ints, window: int, buffers: Floats, places: Ints, top: int
) -> tuple[int, int]:
    """Append sequences to their rows while there is space. Return how many, and the top."""
    for piece in range(len(rows)):
        row = rows[piece]
        count = table[piece].length
        new = lesser(count, window)
        old = lesser(places[row, SEEN], window - new)
        end = places[row, END]
        if end + new > places[row, STOP]:
            if places[row, STOP] - places[row, START] < full_buffer(window):
                size = lesser(GROWTH * (old + new), full_buffer(window))
                if top + size > len(buffers):
                    return piece, top
                places[row, START] = top
                places[row, STOP] = top = top + size
            move(buffers, end - old, buffers, places[row, START], old)
            end = places[row, START] + old
        load(table[piece], count - new, new, buffers, end)
        places[row, END] = end + new
        places[row, SEEN] += count
    return len(rows), top


@kernel
def copy_windows(
    buffers: Floats, places: Ints, window: int, sizes: Ints, target: Floats, moved: Ints
) -> int:
    """Give some rows buffers of these sizes from the start of another array. Return its top."""
    top = 0
    for row in range(len(places)):
        held = lesser(places[row, SEEN], window)
        move(buffers, places[row, END] - held, target, top, held)
        moved[row, SEEN] = places[row, SEEN]
        moved[row, START] = top
        moved[row, END] = top + held
        moved[row, STOP] = top = top + sizes[row]
    return top
