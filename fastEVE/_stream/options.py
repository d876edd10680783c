"""The checked options of a stream, and what follows from them alone."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._arrays.nan_policy import NanPolicy, refuse_missing
from .._checks import choice
from .._estimators.estimates import estimate
from .._estimators.estimator import Estimator
from .._estimators.findings import Situation
from .._estimators.methods import parse_estimator
from .._estimators.methods.automatic import Automatic
from .._estimators.options import drops
from .._estimators.rolling import RollingEstimator
from .._option_values import NAN_POLICIES
from .._typing import Array, Integer, Ints
from .auto_store import AutoStore
from .checkpoint import Arrays
from .store import Store
from .sums_store import SumsStore, check_summable
from .window_store import WindowStore


@dataclass(frozen=True)
class StreamOptions:
    estimator: Estimator
    nan_policy: str
    drops: bool
    windows: RollingEstimator | None = None

    @classmethod
    def parse(cls, estimator: Estimator, nan_policy: str, outliers: str) -> Self:
        is_dropping = drops(outliers)
        return cls(estimator, choice("nan_policy", nan_policy, NAN_POLICIES), is_dropping)

    def with_window(self, window: Integer, step: Integer) -> Self:
        windows = RollingEstimator.parse(self.estimator, window, step, self.drops)
        windows.check_size()
        return replace(self, windows=windows)

    @classmethod
    def for_keys(
        cls,
        window: Integer | None = None,
        *,
        nan_policy: str,
        outliers: str = "keep",
        **of_estimator: Any,
    ) -> Self:
        """Check the arguments of `Streams`."""
        estimator = parse_estimator(**of_estimator)
        if window is None:
            check_summable(estimator)
        options = cls.parse(estimator, nan_policy, outliers)
        return options if window is None else options.with_window(window, window)

    @classmethod
    def stored(cls, settings: dict[str, Any]) -> Self:
        """Read a checkpoint's settings. An old stream may be past the limits on new ones."""
        rest = dict(settings)
        nan_policy, outliers = rest.pop("nan_policy"), rest.pop("outliers", "keep")
        window, step = rest.pop("window", None), rest.pop("step", None)
        options = cls.parse(parse_estimator(**rest), nan_policy, outliers)
        return options if window is None else options.with_window(window, step or window)

    @property
    def window(self) -> int | None:
        return self.windows.window if self.windows else None

    def arguments(self) -> dict[str, Any]:
        """Return the arguments that the constructors of all streams share."""
        outliers = {"outliers": "drop"} if self.drops else {}
        return {**self.estimator.options.arguments(), "nan_policy": self.nan_policy, **outliers}

    def policy(self, library_omits_nan: bool = False) -> NanPolicy:
        return NanPolicy.of(self.estimator, self.nan_policy, library_omits_nan)

    def check_missing(self, values: Array) -> None:
        if self.nan_policy == "raise":
            refuse_missing(values.size - int(np.count_nonzero(np.isfinite(values))))

    @property
    def situation(self) -> Situation:
        return Situation(stream=not self.windows, filling=True, dropping=self.drops)

    @property
    def _sums_store(self) -> type[SumsStore]:
        return AutoStore if isinstance(self.estimator, Automatic) else SumsStore

    def new_store(self, rows: int) -> Store:
        if not self.windows:
            return self._sums_store(self.estimator, self.drops, rows)
        return WindowStore.empty(self.windows, rows)

    def restored_store(self, rows: int, arrays: Arrays) -> Store:
        if not self.windows:
            return self._sums_store.restored(self.estimator, self.drops, rows, arrays)
        return WindowStore.restored(self.windows, rows, arrays)

    def values_used(self, store: Store) -> Ints:
        """Return the `n` that `fit` gives. Under "auto", the fit decides what is left out."""
        if not isinstance(self.estimator, Automatic):
            return store.values_used()
        measured = store.measure()
        wanted = (measured.sums.missing == 0) | (self.nan_policy == "omit")
        return estimate(self.estimator, measured, wanted=wanted).sums.n
