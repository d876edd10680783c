"""The working arrays of jump removal, which serve one sequence after another."""

from typing import NamedTuple

import numpy as np

from .._typing import Array, Floats, Ints
from .byte_masks import WIDTH
from .central_peak import SAMPLE
from .compiler import helper
from .source import SPARE

PAD = WIDTH + 1  # Vector loops read, or write, up to so many places past the last value.
FRONT = 8  # Places before the first value: a cache line.
CELL = 128  # Values that share a factor. Fewer measure it too roughly.


class Limits(NamedTuple):
    """`_estimators.jump_removal` sets these, and says what each trades."""

    noisier: float
    clearly_noisier: float
    spike: float
    rarity: float
    rise: float
    matched: int


class Workspace(NamedTuple):
    cell_factors: Floats  # How many times noisier than usual each cell is.
    padded: Floats  # The values, from FRONT on.
    residuals: Floats  # From the running median of three.
    contrasts: Floats
    sample: Floats
    places: Ints  # Of large contrasts, and in the end of each run's first and last value.
    sizes: Floats  # Of those contrasts.
    cut: Array  # A byte for each step from one value to the next.


@helper
def cell_count(n: int) -> int:
    """Return an odd number, so that the cells lie alike from both ends."""
    return n // CELL | 1


@helper
def with_cells(workspace: Workspace, cells: int) -> Workspace:
    return Workspace(workspace.cell_factors[:cells], *workspace[1:])


def _aligned(size: int) -> Floats:
    """Start on a cache line, which makes the passes a third faster."""
    spare = np.empty(size + 7)
    return spare[-(spare.ctypes.data // 8) % 8 :][:size]


def new_workspace(n: int) -> Workspace:
    """Return a workspace for up to n values."""
    return Workspace(
        cell_factors=np.empty(cell_count(n)),
        padded=_aligned(FRONT + n + PAD + SPARE),
        residuals=_aligned(n + PAD),
        contrasts=_aligned(n + PAD),
        sample=_aligned(SAMPLE + PAD),
        places=np.empty(n, np.int64),
        sizes=np.empty(n),
        cut=np.empty(n + PAD, np.uint8),
    )
