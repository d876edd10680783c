"""The paper's methods, "eve", "ms" and "gls": a line, through given lags or those of a rule."""

import numpy as np

from ..._notes import Option
from ..._typing import Bools, Floats, Ints
from ..choose_k import TUNED_FEWEST, chosen_lines
from ..curve import USUAL_LAGS, Curve
from ..diagnostics import diagnose_line, few_values_dominate, lies_above_first_lags
from ..estimator import Estimator
from ..eve import gls_curve, ols_curve
from ..findings import BEND, DRIFT, LARGE_JUMPS, NO_FINDING, SMOOTH, STEPS, Situation
from ..fitted import Fitted
from ..intervals import slope_test
from ..kurtosis import Kurtosis
from ..least_squares import ols_weights
from ..steps import is_heavy, jumps_spoil, may_move_in_steps, moves_in_steps

# A test at a K chosen from the data would reject twice too often. So under a rule it is made at
# fixed lags, and a share of its level is spent on two lags. A larger share gains power against
# short segments, and loses it against long ones; `python -m bench.constants` shows both.
TWO_LAG_SHARE = 0.1


def _steps_explain(fitted: Fitted, rows: Ints, found: Ints) -> Bools:
    """Tell where the fourth powers put a misfit down to steps."""
    Y = fitted.Y[rows]
    F = fitted.F[rows]
    sure = (found != DRIFT) & moves_in_steps(Y, F, fitted.n[rows])
    return sure | ((found == NO_FINDING) & may_move_in_steps(Y, F))


class Line(Estimator):
    why_negative = 'probably the sequence is short, trends or is smooth; try method="auto"'

    @property
    def option(self) -> Option:
        return Option("K", self.rule or self.lags)

    def fewest_lags(self, K: int) -> int:
        return {None: K, "tuned": TUNED_FEWEST, "auto": 2}[self.rule]

    @property
    def circular(self) -> bool:
        return self.method != "ms"

    @property
    def fixed_weights(self) -> bool:
        return self.method != "gls" and not self.rule

    def weights(self, K: int) -> Floats:
        return ols_weights(1, K)[0]

    def curve(self, Y: Floats, n: Floats) -> Curve:
        gls = self.method == "gls"
        lags = Y.shape[1]
        if not self.rule:
            return gls_curve(Y, n, lags) if gls else ols_curve(Y, lags)
        intercept, slope, risk, K = chosen_lines(self.rule, Y, n).T
        if self.rule == "auto":  # It chooses its own weights.
            return Curve.line(intercept, slope, K, risk)
        return gls_curve(Y, n, K.astype(int)) if gls else Curve.line(intercept, slope, K, None)

    def squared_jumps(self, fitted: Fitted) -> Floats:
        """Sums that do not wrap lose a pair a lag, and so sigma^2 / n of their slope."""
        W = super().squared_jumps(fitted)
        return W if self.circular else W + 2 * fitted.curve.variance

    def _tested_line(self, fitted: Fitted) -> Curve:
        """A line whose lags or weights came from the data is tested at fixed ones."""
        if self.fixed_weights:
            return fitted.curve
        return ols_curve(fitted.Y, min(fitted.lags, USUAL_LAGS) if self.rule else fitted.lags)

    def jump_test(self, fitted: Fitted, W: Floats) -> Floats:
        wide = slope_test(self._tested_line(fitted), fitted.n, self.circular)
        if not self.rule:
            return wide
        narrow = slope_test(ols_curve(fitted.Y, 2), fitted.n, self.circular)
        return np.minimum(np.minimum(wide / (1 - TWO_LAG_SHARE), narrow / TWO_LAG_SHARE), 1)

    def findings(self, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        line = self._tested_line(fitted)
        Y = fitted.Y
        F = fitted.F
        n = fitted.n
        found = diagnose_line(Y, fitted.unwrapped, n, line, kurtosis)
        (rows,) = (lies_above_first_lags(Y, n, line) | (found > 0)).nonzero()
        few = few_values_dominate(kurtosis, n)
        if len(rows):  # One burst is no run of steps.
            found[rows[_steps_explain(fitted, rows, found[rows]) & ~few[rows]]] = STEPS
        found[(found == NO_FINDING) & jumps_spoil(Y, F, n, fitted.curve)] = LARGE_JUMPS
        # A line through smooth noise has next to no intercept, and so a huge kurtosis.
        if np.count_nonzero(few):
            found[few & (found == NO_FINDING) & ~is_heavy(Y, F, -1)] = SMOOTH
        return found

    def cause(self, finding: int, situation: Situation) -> str:
        if finding != BEND:
            return super().cause(finding, situation)
        others = " or genomic waves" if situation.genome else ", short segments or a season"
        return f"the lag sums bend, as under correlated noise{others}"
