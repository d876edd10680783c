"""Keeps old pickles opening: they name each class and function by the module that it was in."""

import sys
from importlib import import_module

_FORMER_MODULES = (
    *("_api", "_rolling", "_inputs", "_estimators.fit", "_genome.scan"),  # 0.1.0
    *("_arrays.noise", "_arrays.between", "_arrays.building_blocks", "_arrays.correlated"),  # 0.2.0
    *("_arrays.forms", "_report.functions"),
)
# Any other name that a pickle holds is a public one.
_PRIVATE_NAMES = {
    "Form": ("._arrays.output_shape", "OutputShape"),
    "WhitenessTest": ("._arrays.whiteness", "WhitenessTest"),
}


def install() -> None:
    """Let this module stand in for each of the former ones."""
    for module in _FORMER_MODULES:
        sys.modules[f"{__package__}.{module}"] = sys.modules[__name__]


def __getattr__(name: str) -> object:
    if name.startswith("_"):
        raise AttributeError(name)
    module, name = _PRIVATE_NAMES.get(name, (".", name))
    return getattr(import_module(module, __package__), name)
