"""What streams ask of the arrays that hold their state."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

from .._estimators.estimates import CountedVariances
from .._estimators.measurements import Measurements
from .._sums.sequences import Sequences
from .._typing import Array, Ints


class Store(ABC):
    """The state of many streams, with a row for each."""

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def seen(self) -> Ints:
        """How many values each has been given."""

    @abstractmethod
    def grow(self, rows: int) -> None:
        """Add rows that have seen nothing, until there are so many."""

    @abstractmethod
    def feed(self, pieces: Sequences, rows: Ints) -> None:
        """Append each piece to its row."""

    @abstractmethod
    def take(self, rows: Ints) -> Self:
        """Return a copy of some rows."""

    @abstractmethod
    def merge(self, later: Self) -> Self:
        """Return the state of each row's values followed by those of the same row of another."""

    @classmethod
    @abstractmethod
    def joined(cls, stores: Sequence[Self]) -> Self:
        """Put end to end what `take` gave."""

    @abstractmethod
    def variances(self) -> CountedVariances: ...

    def values_used(self) -> Ints:
        return self.variances().n

    @abstractmethod
    def measure(self) -> Measurements:
        """Return all that `fit` needs."""

    @abstractmethod
    def arrays(self) -> list[Array]:
        """Return what a checkpoint holds. These may be views."""

    @abstractmethod
    def agrees_with(self, other: Self) -> bool:
        """Tell whether another has seen the same values, as far as the two remember."""
