"""The limits on a sample's figures: those that a lab gives, and PennCNV's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Self

from .._option_values import LIMITED_FIGURES

# For log R ratios. PennCNV warns at the first two, and its filter_cnv.pl drops at the third.
_PENNCNV = {"check": {"lrr_sd": 0.2, "waviness": 0.04}, "drop": {"lrr_sd": 0.3}}


def _checked(name: str, given: Any) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(f"{name} must be a dict such as {{'sigma': 0.25}}, not {given!r}")
    for figure, limit in given.items():
        if figure not in LIMITED_FIGURES:
            raise ValueError(f"{name} takes {', '.join(LIMITED_FIGURES)}, and not {figure!r}")
        if isinstance(limit, bool) or not isinstance(limit, Real) or not float(limit) > 0:
            raise ValueError(f"{name} needs a number above 0 for {figure}, not {limit!r}")
    return {figure: float(given[figure]) for figure in LIMITED_FIGURES if figure in given}


@dataclass(frozen=True)
class Limits:
    """The given limits, by verdict and figure. Each takes the place of PennCNV's."""

    given: dict[str, dict[str, float]] = field(default_factory=lambda: {"check": {}, "drop": {}})

    @classmethod
    def parse(cls, check_above: Any, drop_above: Any) -> Self:
        check, drop = _checked("check_above", check_above), _checked("drop_above", drop_above)
        for figure in check.keys() & drop.keys():
            if math.inf > check[figure] > drop[figure]:
                raise ValueError(
                    f"the limit on {figure} for check ({check[figure]:g}) is above that for drop "
                    f"({drop[figure]:g}), so it could never decide a verdict"
                )
        return cls({"check": check, "drop": drop})

    def __bool__(self) -> bool:
        return any(self.given.values())

    def default(self, verdict: str, figure: str) -> float:
        """Return PennCNV's limit, or infinity if it has none or a given one overrules it."""
        limit = _PENNCNV[verdict].get(figure, math.inf)
        is_overruled = verdict == "drop" and limit <= self.given["check"].get(figure, 0) < math.inf
        return math.inf if is_overruled or figure in self.given[verdict] else limit

    def of(self, verdict: str, figure: str, *, for_arrays: bool) -> float:
        """Return the limit that applies to log R ratios, or to other values."""
        default = self.default(verdict, figure) if for_arrays else math.inf
        return self.given[verdict].get(figure, default)

    def lowest(self, figure: str, *, for_arrays: bool) -> float:
        return min(self.of(verdict, figure, for_arrays=for_arrays) for verdict in self.given)
