"""The noise variance of a sequence whose mean jumps, without finding the jumps.

Names load on first use, so that `fasteve --help` starts without Numba or Polars.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import _old_pickles

__version__ = "0.6.0"

_old_pickles.install()

_HOMES = {
    "var": "_arrays.variance",
    "std": "_arrays.variance",
    "fit": "_arrays.variance",
    "long_run_var": "_arrays.variance",
    "whiteness_test": "_arrays.whiteness",
    "cov": "_arrays.covariance",
    "corr": "_arrays.covariance",
    "lag_sums": "_arrays.lag_sums",
    "coefficients": "_arrays.lag_sums",
    "Fit": "_arrays.fit_result",
    "Accumulator": "_stream.accumulator",
    "RollingWindow": "_stream.rolling_window",
    "Streams": "_stream.streams",
    "rolling_var": "_arrays.rolling",
    "rolling_std": "_arrays.rolling",
    "scan": "_report.scan_and_estimate",
    "estimate": "_report.scan_and_estimate",
    "qc": "_report.qc_and_read_genome",
    "read_genome": "_report.qc_and_read_genome",
}
__all__ = [
    "Accumulator",
    "Fit",
    "RollingWindow",
    "Streams",
    "coefficients",
    "corr",
    "cov",
    "estimate",
    "fit",
    "jit",
    "lag_sums",
    "long_run_var",
    "plot",
    "qc",
    "read_genome",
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
    from ._arrays.covariance import corr, cov
    from ._arrays.fit_result import Fit
    from ._arrays.lag_sums import coefficients, lag_sums
    from ._arrays.rolling import rolling_std, rolling_var
    from ._arrays.variance import fit, long_run_var, std, var
    from ._arrays.whiteness import whiteness_test
    from ._report.qc_and_read_genome import qc, read_genome
    from ._report.scan_and_estimate import estimate, scan
    from ._stream.accumulator import Accumulator
    from ._stream.rolling_window import RollingWindow
    from ._stream.streams import Streams
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'fastEVE' has no attribute {name!r}")
        module = _import_module(f".{_HOMES.get(name, name)}", __name__)
        value = globals()[name] = getattr(module, name) if name in _HOMES else module
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
