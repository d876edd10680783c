"""The options of a scan, and what its readers give."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from .._estimators.choices import Estimator
from .._estimators.windowed import checked_window
from .._tables.hints import Hints
from .._typing import Floats


@dataclass(frozen=True)
class Fields:
    """The columns that a user names."""

    value: tuple[str, ...] = ()
    chrom: str | None = None
    pos: str | None = None
    sample: str | None = None
    marker: str | None = None


@dataclass(frozen=True)
class Options:
    """Everything about a scan but its files."""

    estimator: Estimator
    drop: bool
    window: int | None
    step: int | None
    exclude: tuple[str, ...]
    fields: Fields
    hints: Hints

    def __post_init__(self) -> None:
        if self.window is not None:
            checked_window(self.estimator, self.window, 1 if self.step is None else self.step)
        elif self.step is not None:
            raise ValueError("step needs a window")

    @property
    def excluded(self) -> list[str]:
        """The chromosomes to keep out of the pool; one entry of `exclude` may list several."""
        return [name.strip() for names in self.exclude for name in names.split(",")]


@dataclass(frozen=True)
class Block:
    """Some markers, with the values of some samples."""

    # chrom and pos; perhaps name and end. A long table's rows have their sample's number too.
    markers: pl.DataFrame
    values: Floats  # [sample, marker]; a long table has one row here.
    mark: object = None  # If not None, blocks with an equal mark have the same markers.


@dataclass(frozen=True)
class Signals:
    """An open file. A long table's list of samples grows as its blocks are read."""

    samples: list[str]
    blocks: Iterator[Block]
