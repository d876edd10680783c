"""An estimator: a method, a model of the noise and the mean, and how it gets its lags."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._checks import choice, whole_number, yes_or_no
from .._option_values import METHODS, RULES
from .._typing import Floats
from .least_squares import ols_weights

Lags = int | str | Sequence[int] | None
Memory = int | str

TUNED_FEWEST = 6  # The authors' rule fits five lags and predicts the sixth.
TREND_FEWEST = 4  # One more than a parabola always fits.
USUAL_LAGS, _USUAL_MAX_K = 10, 20
# Under memory="auto", 30 lags are too few for real amplifiers. 60 gain little over 40, and need
# longer segments. A short sequence uses fewer, down to the second number.
_SEARCH_LAGS, _SEARCH_FEWEST = 40, 10
# Under method="auto", a sequence has so many values for each lag. Fewer leave too little interior,
# and more too few lags to tell correlation from jumps; `python -m bench.constants` shows both.
VALUES_A_LAG = 8
_AUTO_FEWEST = 5  # With fewer, a line and a correlation could not be told apart at all.
MOST_LAGS, _MOST_KS = 50_000_000, 20_000
# Fourth powers have no FFT, and the pairs that wrap round the circle cost K^2.
MOST_FIT_LAGS = 20_000
MOST_MODEL_LAGS = 1_000  # With memory or trend, a fit costs K^3.


def drops(outliers: Any) -> bool:
    """Check the `outliers` argument."""
    return choice("outliers", outliers, ("keep", "drop")) == "drop"


def _lag_counts(K: Any) -> tuple[tuple[int, ...], bool]:
    """Return the numbers of lags that K gives, and whether it lists them."""
    if isinstance(K, np.ndarray):
        K = K.tolist()
    listed = isinstance(K, list | tuple | range)
    if listed and not K:
        raise ValueError("K must not be an empty list")
    if listed and K[_MOST_KS:]:
        raise ValueError(f"the list of K is past the limit of {_MOST_KS:,} entries")
    return tuple(whole_number("K", k, 2, MOST_LAGS) for k in (K if listed else [K])), listed


def _unset_K(method: str, memory: Memory) -> int:
    return _SEARCH_LAGS if isinstance(memory, str) or method == "auto" else memory + USUAL_LAGS


@dataclass(frozen=True)
class Estimator:
    """What the arguments K, max_K, method, memory and trend ask for."""

    method: str
    Ks: tuple[int, ...]  # Under a rule, or a search for the memory, the most lags to look at.
    rule: str | None = None
    listed: bool = False  # K was a list, so results have an axis for it.
    memory: Memory = 0
    trend: bool = False

    @classmethod
    def parse(
        cls,
        K: Any = None,
        method: Any = "eve",
        max_K: Any = _USUAL_MAX_K,
        memory: Any = 0,
        trend: Any = False,
    ) -> Self:
        """Check a user's arguments."""
        method, trend = choice("method", method, METHODS), yes_or_no("trend", trend)
        most = whole_number("max_K", max_K, 2, MOST_LAGS)
        if not isinstance(memory, str):
            memory = whole_number("memory", memory, 0, MOST_MODEL_LAGS - USUAL_LAGS)
        elif memory != "auto":
            raise ValueError(f"memory must be an integer or 'auto', not {memory!r}")
        if K is None:
            K = _unset_K(method, memory)
        if not isinstance(K, str):
            Ks, listed = _lag_counts(K)
            estimator = cls(method, Ks, None, listed, memory, trend)
        elif K not in RULES:
            raise ValueError(f"K must be an integer, a list of them, 'tuned' or 'auto', not {K!r}")
        elif K == "tuned" and most < TUNED_FEWEST:
            raise ValueError(f"K='tuned' needs max_K of at least {TUNED_FEWEST}, not {most}")
        else:
            estimator = cls(method, (most,), K, False, memory, trend)
        if estimator.automatic:
            estimator._check_automatic(K, most)
        elif estimator.modelled:
            estimator._check_model(most)
        return estimator

    def _check_automatic(self, K: Any, max_K: int) -> None:
        """Refuse what would choose in its place."""
        given = self._model() | ({"K": K} if self.rule or self.listed else {})
        given |= {"max_K": max_K} if max_K != _USUAL_MAX_K else {}
        if given:
            names = " and ".join(f"{name}={value!r}" for name, value in given.items())
            raise ValueError(
                "method='auto' chooses the model itself, and takes only an integer K as its last "
                f"lag; leave out {names}"
            )
        if self.lags < _AUTO_FEWEST:
            raise ValueError(f"method='auto' needs K of at least {_AUTO_FEWEST}, not {K}")
        self.require_at_most(MOST_MODEL_LAGS, "method='auto'")

    def _check_model(self, max_K: int) -> None:
        """Refuse what the lag sums cannot tell apart."""
        model = " with ".join(f"{name}={value!r}" for name, value in self._model().items())
        if not self.fits_line:
            raise ValueError(f"method={self.method!r} fits no curve, so it cannot take {model}")
        if self.memory and self.rule:
            raise ValueError(
                f"K={self.rule!r} cannot go with memory={self.memory!r}: short segments and "
                "correlation bend the lag sums alike; leave one out, or both for method='auto'"
            )
        if self.trend and self.searches_memory:
            raise ValueError(
                "trend cannot go with memory='auto': a slow correlation and a smooth mean bend "
                "the lag sums alike; give memory as an integer, or leave both out for method='auto'"
            )
        if self.rule == "tuned":
            raise ValueError("K='tuned' is a rule for lines, so it cannot take trend; use 'auto'")
        if not self.rule and max_K != _USUAL_MAX_K:
            raise ValueError(f"max_K is for K='auto' and 'tuned'; with {model}, K is the last lag")
        if isinstance(self.memory, str):
            fewest = _SEARCH_FEWEST
        else:
            fewest = TREND_FEWEST if self.rule else self.memory + self.terms
        if min(self.Ks) < fewest:
            raise ValueError(
                f"{model} needs {self._limit} of at least {fewest}, not {min(self.Ks)}"
            )
        self.require_at_most(MOST_MODEL_LAGS, model)

    def _model(self) -> dict[str, Any]:
        given = {"memory": self.memory, "trend": self.trend}
        return {name: value for name, value in given.items() if value}

    @property
    def _limit(self) -> str:
        return "max_K" if self.rule else "K"

    def arguments(self) -> dict[str, Any]:
        """Return the arguments from which `parse` makes this estimator."""
        if self.rule:
            return {"K": self.rule, "method": self.method, "max_K": self.Ks[0], **self._model()}
        K = list(self.Ks) if self.listed else self.Ks[0]
        return {"K": K, "method": self.method, **self._model()}

    @property
    def fits_line(self) -> bool:
        """Whether the estimate is the intercept of a line, or another curve, through the Y_k."""
        return self.method in ("eve", "ms", "gls", "auto")

    @property
    def automatic(self) -> bool:
        """Whether it chooses the model of both the mean and the noise."""
        return self.method == "auto"

    @property
    def modelled(self) -> bool:
        """Whether that curve allows for correlation or drift."""
        return bool(self.memory or self.trend) or self.automatic

    @property
    def correlated(self) -> bool:
        return bool(self.memory) or self.automatic

    @property
    def searches_memory(self) -> bool:
        return self.memory == "auto" or self.automatic

    @property
    def chooses_lags(self) -> bool:
        """Whether the lags that it uses depend on the sequence."""
        return bool(self.rule) or self.searches_memory

    @property
    def terms(self) -> int:
        """The coefficients of the mean's part of the curve: a line has two, a parabola three."""
        return 2 + self.trend

    @property
    def fixed_weights(self) -> bool:
        """Whether the estimate weighs the Y_k alike whatever they are."""
        return self.method in ("eve", "ms") and not self.rule and not self.searches_memory

    def weights(self, K: int) -> Floats:
        """Return those weights."""
        return ols_weights(int(self.memory) + 1, K, self.terms - 1)[0]

    @property
    def median_based(self) -> bool:
        return self.method in ("mad", "dk")

    @property
    def circular(self) -> bool:
        return self.method in ("eve", "gls") and not self.trend

    @property
    def lags(self) -> int:
        """How many lag sums it takes."""
        return max(self.Ks) if self.fits_line else 1

    @property
    def running_lags(self) -> int:
        """How many a stream keeps. The interior's sums need twice as many values of each end."""
        return 2 * self.lags if self.automatic else self.lags

    @property
    def ample(self) -> int:
        """The fewest values for which it uses all its lags."""
        return max(self.shortest, self.lags * (VALUES_A_LAG if self.automatic else 2))

    @property
    def K_was_given(self) -> bool:
        """Whether K is other than it would be if unset."""
        return bool(self.rule) or self.listed or self.lags != _unset_K(self.method, self.memory)

    @property
    def max_K_was_given(self) -> bool:
        return bool(self.rule) and self.lags != _USUAL_MAX_K

    def lags_for(self, n: Any, K: int) -> Any:
        """Return how many of K lags it uses on n values, or 0 if they are too few."""
        if self.automatic:
            return np.clip(n // VALUES_A_LAG, _AUTO_FEWEST, K) * (n >= self.shortest)
        room = np.minimum(n // 2, K)
        return room * (room >= self.fewest_lags(K))

    def fewest_lags(self, K: int) -> int:
        """Return the fewest lags that give an estimate for one of its Ks."""
        if not self.fits_line:
            return 1
        if self.rule:
            return TUNED_FEWEST if self.rule == "tuned" else TREND_FEWEST if self.trend else 2
        return _SEARCH_FEWEST if self.searches_memory else K

    @property
    def shortest(self) -> int:
        """The fewest values for which it gives every estimate."""
        return 2 * self.fewest_lags(self.lags)

    @property
    def axis(self) -> tuple[int, ...] | None:
        """The labels of the results' extra axis, if they have one."""
        return self.Ks if self.listed else None

    def require_at_most(self, lags: int, what: str) -> None:
        """Refuse more lags than some work can take."""
        if self.lags > lags:
            raise ValueError(
                f"{self._limit}={self.lags} is past the limit of {lags:,} lags for {what}"
            )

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
        if self.automatic or not self.fits_line:
            return f"method={self.method!r}"
        return "memory='auto'" if self.searches_memory else f"K={self.rule or self.lags!r}"
