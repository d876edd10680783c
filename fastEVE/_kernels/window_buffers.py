"""The latest values of many streams, in one array.

Each stream has a room there, in which its values lie in order. A stream that outgrows its room
gets a larger one at the top, so one with few values takes little. In a room of the full size, the
window slides back to the start when it reaches the end.
"""

from .._typing import Array, Floats, Ints
from .compiler import helper, kernel
from .simd import lesser, move
from .source import load

# Columns of the places: the values seen, where the room starts and stops, and where its values end.
SEEN, START, STOP, END = range(4)
GROWTH = 4  # A room is so many times as large as the values that move into it.


@helper
def full_room(window: int) -> int:
    return window + window // 4


@kernel
def append(
    table: Array, rows: Ints, window: int, rooms: Floats, places: Ints, top: int
) -> tuple[int, int]:
    """Append sequences to their rows while there is space. Return how many, and the top."""
    for piece in range(len(rows)):
        row = rows[piece]
        count = table[piece].length
        new = lesser(count, window)
        old = lesser(places[row, SEEN], window - new)
        end = places[row, END]
        if end + new > places[row, STOP]:
            if places[row, STOP] - places[row, START] < full_room(window):
                size = lesser(GROWTH * (old + new), full_room(window))
                if top + size > len(rooms):
                    return piece, top
                places[row, START] = top
                places[row, STOP] = top = top + size
            move(rooms, end - old, rooms, places[row, START], old)
            end = places[row, START] + old
        load(table[piece], count - new, new, rooms, end)
        places[row, END] = end + new
        places[row, SEEN] += count
    return len(rows), top


@kernel
def copy_windows(
    rooms: Floats, places: Ints, window: int, sizes: Ints, target: Floats, moved: Ints
) -> int:
    """Give some rows rooms of these sizes from the start of another array. Return its top."""
    top = 0
    for row in range(len(places)):
        held = lesser(places[row, SEEN], window)
        move(rooms, places[row, END] - held, target, top, held)
        moved[row, SEEN] = places[row, SEEN]
        moved[row, START] = top
        moved[row, END] = top + held
        moved[row, STOP] = top = top + sizes[row]
    return top
