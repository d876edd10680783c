"""What each method can do in each container. The refusals and the manual's table come from here."""

from enum import Enum
from typing import NamedTuple

from .options import Options


class Support(Enum):
    """How a container's estimate compares with that of one array. The values are the manual's."""

    SAME = "the same"
    BY_BLOCKS = "near it"  # Each block of values is judged by its own scale.
    REFUSED = "refused"


class Containers(NamedTuple):
    dask_array: Support
    accumulator: Support  # Also `Streams` and `fasteve stream` without a window.
    window: Support


_EVERYWHERE = Containers(Support.SAME, Support.SAME, Support.SAME)
_NEEDS_VALUES = _EVERYWHERE._replace(dask_array=Support.REFUSED, accumulator=Support.REFUSED)
_NEEDS_BLOCKS = _NEEDS_VALUES._replace(accumulator=Support.BY_BLOCKS)
# By argument and value.
SUPPORT = {
    ("method", "eve"): _EVERYWHERE,
    ("method", "ms"): _EVERYWHERE,
    ("method", "gls"): _EVERYWHERE,
    ("method", "rice"): _EVERYWHERE,
    ("method", "auto"): Containers(Support.BY_BLOCKS, Support.BY_BLOCKS, Support.SAME),
    ("method", "robust"): _NEEDS_BLOCKS,
    ("method", "dk"): _NEEDS_VALUES,
    ("method", "mad"): _NEEDS_VALUES,
    ("outliers", "drop"): _NEEDS_BLOCKS,
}
_INSTEAD = {
    "dask_array": "a Dask array cannot offer it",
    "accumulator": "a stream offers it only with a window",
}


def support(container: str, options: Options, drops: bool) -> dict[str, Support]:
    """Return what a field of `Containers` does with the method, and with outliers="drop"."""
    asked = [("method", options.method), *[("outliers", "drop")] * drops]
    return {f"{name}={value!r}": getattr(SUPPORT[name, value], container) for name, value in asked}


def require_support(container: str, options: Options, drops: bool) -> None:
    for argument, found in support(container, options, drops).items():
        if found is Support.REFUSED:
            raise ValueError(f"{argument} needs all the values at once, so {_INSTEAD[container]}")


def needs_only_lag_sums(options: Options, drops: bool) -> bool:
    """Tell whether sums that merge or slide give the very estimate of an array."""
    return all(found is Support.SAME for found in support("accumulator", options, drops).values())
