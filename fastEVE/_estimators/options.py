"""What the arguments K, max_K, method, memory and trend ask for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._checks import choice
from .._notes import Option
from .._typing import Array, Integer
from .curve import USUAL_LAGS

OneK = Integer | str | None
Lags = OneK | Sequence[Integer] | Array
Memory = Integer | str

USUAL_MAX_K = 20
# A search for the memory takes so many lags. 30 are too few for real amplifiers. 60 gain little
# over 40, and need longer segments.
USUAL_SEARCH_LAGS = 40
MOST_LAGS = 50_000_000
# Fourth powers have no FFT, and the pairs that wrap round the circle cost K^2.
MOST_FIT_LAGS = 20_000
MOST_MODEL_LAGS = 1_000  # With memory or trend, a fit costs K^3.
_PAPERS_METHODS = ("eve", "ms", "gls")
BASELINES = ("rice", "dk", "mad")  # The usual estimators, which fit no curve.


def drops(outliers: str) -> bool:
    """Check the `outliers` argument."""
    return choice("outliers", outliers, ("keep", "drop")) == "drop"


def default_K(method: str, memory: Memory) -> int:
    """Return the last lag that a call takes if it is given no K."""
    if method not in _PAPERS_METHODS:
        return USUAL_SEARCH_LAGS if method == "auto" else USUAL_LAGS
    return USUAL_SEARCH_LAGS if memory == "auto" else int(memory) + USUAL_LAGS


@dataclass(frozen=True)
class Options:
    """The arguments, each checked alone. A method refuses those that do not go with it."""

    method: str
    Ks: tuple[int, ...]  # Under a rule, or a search for the memory, the most lags to look at.
    rule: str | None = None
    listed: bool = False  # K was a list, so results have an axis for it.
    memory: Memory = 0
    trend: bool = False

    @property
    def fits_curve(self) -> bool:
        """Whether the estimate is the intercept of a curve through the variogram."""
        return self.method not in BASELINES

    @property
    def takes_median(self) -> bool:
        """Whether the estimate is a median, which ties decide and spikes do not move."""
        return self.method in ("dk", "mad")

    @property
    def searches_memory(self) -> bool:
        return "auto" in (self.method, self.memory)

    @property
    def correlated(self) -> bool:
        """Whether the noise may be correlated."""
        return bool(self.memory) or self.searches_memory

    @property
    def chooses_lags(self) -> bool:
        """Whether the lags that are used depend on the sequence."""
        return bool(self.rule) or self.searches_memory

    @property
    def lags(self) -> int:
        """How many lag sums the estimate takes."""
        return max(self.Ks) if self.fits_curve else 1

    @property
    def axis(self) -> tuple[int, ...] | None:
        """The labels of the results' extra axis, if they have one."""
        return self.Ks if self.listed else None

    @property
    def model(self) -> dict[str, Memory]:
        """Those of `memory` and `trend` that are on."""
        given = {"memory": self.memory, "trend": self.trend}
        return {name: value for name, value in given.items() if value}

    @property
    def model_in_words(self) -> str:
        return " with ".join(f"{name}={value!r}" for name, value in self.model.items())

    @property
    def choices(self) -> dict[str, Any]:
        """The model, and K unless it is one integer: what "auto" and "robust" do not take."""
        return self.model | ({"K": self.arguments()["K"]} if self.rule or self.listed else {})

    def arguments(self) -> dict[str, Any]:
        """Return the arguments from which `parse_estimator` makes these options."""
        if self.rule:
            return {"K": self.rule, "method": self.method, "max_K": self.Ks[0], **self.model}
        K = list(self.Ks) if self.listed else self.Ks[0]
        return {"K": K, "method": self.method, **self.model}

    @property
    def name(self) -> Option:
        """The argument by which messages name the estimator."""
        if self.method not in _PAPERS_METHODS:
            return Option("method", self.method)
        if self.searches_memory:
            return Option("memory", "auto")
        return Option("K", self.rule or self.lags)

    def __str__(self) -> str:
        name = self.name
        return f"{name.name}={name.value!r}"

    @property
    def lags_argument(self) -> str:
        return "max_K" if self.rule else "K"

    def require_at_most(self, lags: int, what: str) -> None:
        """Refuse more lags than some work can take."""
        if self.lags > lags:
            raise ValueError(
                f"{self.lags_argument}={self.lags} is past the limit of {lags:,} lags for {what}"
            )
