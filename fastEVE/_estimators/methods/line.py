"""The paper's methods, "eve", "ms" and "gls": a line, through given lags or those of a rule."""

from functools import cached_property

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..choose_k import TUNED_FEWEST, chosen_lines
from ..curve import USUAL_LAGS, Curve
from ..curve_estimator import CurveEstimator
from ..diagnostics import Diagnostics
from ..eve import gls_curve, ols_curve
from ..findings import Finding, Situation
from ..fitted import Fitted
from ..intervals import slope_test
from ..kurtosis import Kurtosis
from ..lag_limits import LagLimits
from ..misfit import diagnose_line, few_values_dominate, lies_above_first_lags
from ..options import Options
from ..steps import is_heavy, jumps_spoil, may_move_in_steps, moves_in_steps

# A test at a K chosen from the data would reject twice too often. So under a rule it is made at
# fixed lags, and a share of its level is spent on two lags. A larger share gains power against
# short segments, and loses it against long ones; `python -m bench.constants` shows both.
TWO_LAG_SHARE = 0.1


def _steps_explain(fitted: Fitted, rows: Ints, found: Ints) -> Bools:
    """Tell where the fourth powers put a misfit down to steps."""
    Y = fitted.Y[rows]
    F = fitted.F[rows]
    sure = (found != Finding.DRIFT) & moves_in_steps(Y, F, fitted.n[rows])
    return sure | ((found == Finding.NONE) & may_move_in_steps(Y, F))


def _tested_line(options: Options, fitted: Fitted) -> Curve:
    """A line whose lags or weights came from the data is tested at fixed ones."""
    if options.rule:
        return ols_curve(fitted.Y, min(fitted.lags, USUAL_LAGS))
    return ols_curve(fitted.Y, fitted.lags) if options.method == "gls" else fitted.curve


class _Diagnostics(Diagnostics):
    why_negative = 'the sequence is probably short, or has a trend, or is smooth; try method="auto"'

    def findings(self, options: Options, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        line = _tested_line(options, fitted)
        Y, F, n = fitted.Y, fitted.F, fitted.n
        found = diagnose_line(Y, fitted.non_circular, n, line, kurtosis)
        (rows,) = (lies_above_first_lags(Y, n, line) | (found > 0)).nonzero()
        few = few_values_dominate(kurtosis, n)
        if len(rows):  # One burst is no run of steps.
            found[rows[_steps_explain(fitted, rows, found[rows]) & ~few[rows]]] = Finding.STEPS
        if np.count_nonzero(spoilt := jumps_spoil(Y, F, n, fitted.curve)):
            found[spoilt & (found == Finding.NONE)] = Finding.LARGE_JUMPS
        # A line through smooth noise has next to no intercept, and so a huge kurtosis.
        if np.count_nonzero(few):
            found[few & (found == Finding.NONE) & ~is_heavy(Y, F, -1)] = Finding.SMOOTH
        return found

    def cause(
        self, options: Options, finding: Finding, situation: Situation, result: np.void
    ) -> str:
        if finding != Finding.BEND:
            return super().cause(options, finding, situation, result)
        others = " or genomic waves" if situation.genome else ", short segments or a season"
        return f"the variogram bends, as under correlated noise{others}, so sigma is biased"


class Line(CurveEstimator):
    diagnostics = _Diagnostics()

    def check(self, max_K: int) -> None:
        """A line takes any K, list or rule."""

    @cached_property
    def limits(self) -> LagLimits:
        fewest = {None: None, "tuned": TUNED_FEWEST, "auto": 2}[self.options.rule]
        return LagLimits(self.options.lags, fewest)

    @property
    def circular(self) -> bool:
        return self.options.method != "ms"

    def curve(self, Y: Floats, n: Floats) -> Curve:
        gls, rule = self.options.method == "gls", self.options.rule
        lags = Y.shape[1]
        if not rule:
            return gls_curve(Y, n, lags) if gls else ols_curve(Y, lags)
        intercept, slope, risk, K = chosen_lines(rule, Y, n).T
        if rule == "auto":  # It chooses its own weights.
            return Curve.line(intercept, slope, K, risk)
        return gls_curve(Y, n, K.astype(int)) if gls else Curve.line(intercept, slope, K, None)

    def jump_test(self, fitted: Fitted, W: Floats) -> Floats:
        wide = slope_test(_tested_line(self.options, fitted), fitted.n, self.circular)
        if not self.options.rule:
            return wide
        narrow = slope_test(ols_curve(fitted.Y, 2), fitted.n, self.circular)
        return np.minimum(np.minimum(wide / (1 - TWO_LAG_SHARE), narrow / TWO_LAG_SHARE), 1)
