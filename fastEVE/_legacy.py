"""Stands in for the modules that a `Fit` pickled by 0.1.0 names."""

from importlib import import_module

_HOMES = {"Fit": "._arrays.results", "Form": "._arrays.forms"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(_HOMES[name], __package__), name)
