"""The noise variance of a sequence whose mean jumps, without finding the jumps.

Names load on first use, so that `fasteve --help` starts without Numba or Polars.
"""

import sys as _sys
from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import _legacy

__version__ = "0.2.0"

_sys.modules["fastEVE._inputs"] = _sys.modules["fastEVE._estimators.fit"] = _legacy

_HOMES = {
    "var": "_arrays.noise",
    "std": "_arrays.noise",
    "fit": "_arrays.noise",
    "long_run_var": "_arrays.noise",
    "whiteness_test": "_arrays.correlated",
    "cov": "_arrays.between",
    "corr": "_arrays.between",
    "lag_sums": "_arrays.building_blocks",
    "coefficients": "_arrays.building_blocks",
    "Fit": "_arrays.results",
    "Accumulator": "_stream.accumulator",
    "RollingWindow": "_stream.window",
    "rolling_var": "_arrays.rolling",
    "rolling_std": "_arrays.rolling",
    "scan": "_report.functions",
    "estimate": "_report.functions",
}
__all__ = [
    "Accumulator",
    "Fit",
    "RollingWindow",
    "coefficients",
    "corr",
    "cov",
    "estimate",
    "fit",
    "jit",
    "lag_sums",
    "long_run_var",
    "plot",
    "rolling_std",
    "rolling_var",
    "scan",
    "simulate",
    "std",
    "theory",
    "var",
    "whiteness_test",
]

if _TYPE_CHECKING:
    from . import jit, plot, simulate, theory
    from ._arrays.between import corr, cov
    from ._arrays.building_blocks import coefficients, lag_sums
    from ._arrays.correlated import whiteness_test
    from ._arrays.noise import fit, long_run_var, std, var
    from ._arrays.results import Fit
    from ._arrays.rolling import rolling_std, rolling_var
    from ._report.functions import estimate, scan
    from ._stream.accumulator import Accumulator
    from ._stream.window import RollingWindow
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'fastEVE' has no attribute {name!r}")
        module = _import_module(f".{_HOMES.get(name, name)}", __name__)
        value = globals()[name] = getattr(module, name) if name in _HOMES else module
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
