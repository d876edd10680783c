"""An estimator: a method, and how it gets its lags."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._checks import choice, whole_number
from .._names import METHODS, RULES

Lags = int | str | Sequence[int]
TUNED_FEWEST = 6  # The authors' rule fits five lags and predicts the sixth.


def drops(outliers: Any) -> bool:
    """Check the `outliers` argument."""
    return choice("outliers", outliers, ("keep", "drop")) == "drop"


@dataclass(frozen=True)
class Estimator:
    """A method, and how it gets its number of lags."""

    method: str
    Ks: tuple[int, ...]  # Under a rule, the most lags that it may look at.
    rule: str | None = None
    listed: bool = False  # K was a list, so results have an axis for it.

    @classmethod
    def parse(cls, K: Any = 10, method: Any = "eve", max_K: Any = 20) -> Self:
        """Check a user's arguments."""
        method = choice("method", method, METHODS)
        most = whole_number("max_K", max_K, 2)
        if isinstance(K, str):
            if K not in RULES:
                raise ValueError(
                    f"K must be an integer, a list of them, 'tuned' or 'auto', not {K!r}"
                )
            if K == "tuned" and most < TUNED_FEWEST:
                raise ValueError(f"K='tuned' needs max_K of at least {TUNED_FEWEST}, not {most}")
            return cls(method, (most,), K)
        if isinstance(K, np.ndarray):
            K = K.tolist()
        listed = isinstance(K, list | tuple | range)
        if listed and not K:
            raise ValueError("K must not be an empty list")
        return cls(
            method, tuple(whole_number("K", k, 2) for k in (K if listed else [K])), None, listed
        )

    def arguments(self) -> dict[str, Any]:
        """Return the arguments from which `parse` makes this estimator."""
        if self.rule:
            return {"K": self.rule, "method": self.method, "max_K": self.Ks[0]}
        return {"K": list(self.Ks) if self.listed else self.Ks[0], "method": self.method}

    @property
    def fits_line(self) -> bool:
        """Whether the estimate is the intercept of a line through the Y_k."""
        return self.method in ("eve", "ms", "gls")

    @property
    def fixed_weights(self) -> bool:
        """Whether that intercept is d_K . Y."""
        return self.method in ("eve", "ms") and not self.rule

    @property
    def median_based(self) -> bool:
        return self.method in ("mad", "dk")

    @property
    def circular(self) -> bool:
        return self.method in ("eve", "gls")

    @property
    def lags(self) -> int:
        """How many lag sums it takes."""
        return max(self.Ks) if self.fits_line else 1

    @property
    def shortest(self) -> int:
        """The fewest values for which it gives every estimate."""
        if self.fits_line and self.rule:
            return 2 * (TUNED_FEWEST if self.rule == "tuned" else 2)
        return 2 * self.lags

    @property
    def axis(self) -> tuple[int, ...] | None:
        """The labels of the results' extra axis, if they have one."""
        return self.Ks if self.listed else None

    def require_mergeable(self, outliers: Any, what: str) -> None:
        """Refuse what lag sums alone cannot give."""
        if self.median_based:
            raise ValueError(
                f"method={self.method!r} needs all the values at once, so {what} cannot offer it"
            )
        if drops(outliers):
            raise ValueError(
                f"outliers='drop' needs all the values at once, so {what} cannot offer it"
            )

    def __str__(self) -> str:
        if not self.fits_line:
            return f"method={self.method!r}"
        return f"K={self.rule or self.lags!r}"
