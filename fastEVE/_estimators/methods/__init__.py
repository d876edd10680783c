"""The methods. A user's arguments choose one here, and the shared steps then ask it."""

from functools import lru_cache
from types import NoneType
from typing import Any

import numpy as np

from ..._checks import choice, whole_number, yes_or_no
from ..._option_values import METHODS, RULES
from ..._typing import Flag, Integer
from ..choose_k import TUNED_FEWEST
from ..curve import USUAL_LAGS
from ..estimator import Estimator
from ..options import (
    BASELINES,
    MOST_LAGS,
    MOST_MODEL_LAGS,
    USUAL_MAX_K,
    Lags,
    Memory,
    Options,
    default_K,
)
from .automatic import Automatic
from .baselines import Baseline
from .found_memory import FoundMemory
from .given_model import GivenModel
from .line import Line
from .robust import Robust

_MOST_KS = 20_000
_BY_NAME: dict[str, type[Estimator]] = {
    "auto": Automatic,
    "robust": Robust,
    **dict.fromkeys(BASELINES, Baseline),
}


def _kind(method: str, memory: Memory, trend: bool) -> type[Estimator]:
    if method in _BY_NAME:
        return _BY_NAME[method]
    if memory == "auto":
        return FoundMemory
    return GivenModel if memory or trend else Line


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


def parse_estimator(
    K: Lags = None,
    method: str = "eve",
    max_K: Integer = USUAL_MAX_K,
    memory: Memory = 0,
    trend: Flag = False,
) -> Estimator:
    """Check a user's arguments. That is a tenth of a small call, so plain ones are remembered."""
    arguments: Any = K, method, max_K, memory, trend
    are_plain = {*map(type, arguments)} <= {NoneType, bool, int, str}
    return (_parse if are_plain else _parse.__wrapped__)(*arguments)


@lru_cache(maxsize=256, typed=True)
def _parse(K: Lags, method: str, max_K: int, memory: Memory, trend: bool) -> Estimator:
    method = choice("method", method, METHODS)
    trend = yes_or_no("trend", trend)
    most = whole_number("max_K", max_K, 2, MOST_LAGS)
    if not isinstance(memory, str):
        memory = whole_number("memory", memory, 0, MOST_MODEL_LAGS - USUAL_LAGS)
    elif memory != "auto":
        raise ValueError(f"memory must be an integer or 'auto', not {memory!r}")
    if K is None:
        K = default_K(method, memory)
    if not isinstance(K, str):
        Ks, listed = _lag_counts(K)
        options = Options(method, Ks, None, listed, memory, trend)
    elif K not in RULES:
        raise ValueError(f"K must be an integer, a list of them, 'tuned' or 'auto', not {K!r}")
    elif K == "tuned" and most < TUNED_FEWEST:
        raise ValueError(f"K='tuned' needs max_K of at least {TUNED_FEWEST}, not {most}")
    else:
        options = Options(method, (most,), K, False, memory, trend)
    estimator = _kind(method, memory, trend)(options)
    estimator.check(most)
    return estimator
