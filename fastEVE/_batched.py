"""Dataclasses whose arrays all have one entry for each sequence."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ._typing import Array, Bools, Rows


class Batched:
    """Lets a dataclass be indexed like its arrays. Any other field holds for all its sequences."""

    def __getitem__(self, rows: Rows | Bools | tuple[Array, Array]) -> Self:
        return type(self)(
            *[
                part[rows] if isinstance(part, np.ndarray | Batched) else part
                for part in vars(self).values()
            ]
        )

    def __setitem__(self, rows: Rows | Bools, other: Self) -> None:
        for name, part in vars(self).items():
            if isinstance(part, np.ndarray | Batched):
                part[rows] = getattr(other, name)

    @classmethod
    def concatenate(cls, batches: Sequence[Self], axis: int = 0) -> Self:
        """Put batches end to end."""

        def joined(*parts: Any) -> Any:
            if isinstance(parts[0], Batched):
                return parts[0].concatenate(parts, axis)
            return np.concatenate(parts, axis) if isinstance(parts[0], np.ndarray) else parts[0]

        if len(batches) == 1:
            return batches[0]
        return cls(*map(joined, *[vars(batch).values() for batch in batches]))
