"""The constants of the two rules that choose K from the data: the authors', and K="auto".

`choose_k_compiled` runs the rules, and `tests/estimators/plain_choose_k.py` states them plainly.
"""

import math

TUNED_FEWEST = 6  # The authors' rule fits five lags and predicts the sixth.
TUNED_THRESHOLD = 2.3263478740408408  # The normal 0.99 quantile, as in the authors' code.

# The prior of K="auto". Slopes are in units of the error of one Y_k, sigma^2 / sqrt(n).
# `python -m bench.constants` shows what each constant trades.

# The variance of the slope after the bend, beyond the square of the slope before it. More asks for
# a sharper bend: fewer false ones on long segments, and more faint ones missed.
NEW_SLOPE_VARIANCE = 12.0
# The share of that variance by which the slope of a wandering tail changes at each lag. More
# follows the zigzag of regular short segments, but gives a gentle bend less credit.
WANDERING = 0.06
# The odds of a straight tail, and of no bend at all. A straight tail fits with less freedom, so
# higher odds find faint bends sooner, and false ones too.
STRAIGHT_ODDS = math.exp(-6)
# The odds of L = 2, where any two points make a line. Higher suits pairs, and costs all else.
PAIR_ODDS = math.exp(-4.5)
# The prior of the first slope is (slope^2 + its variance + this)^(-1/4). Less favours a flat mean.
FLAT_SLOPE_VARIANCE = 0.2
# The price of a falling first slope, which no jumps can give. More resists negative noise in the
# slope; less lets a flat mean keep its lags.
FALLING_PRICE = 5.0
# The share of GLS in the line through L lags grows to 1 over so many lags. GLS suits long segments
# with large jumps; OLS suits K near L, where the covariance I + 2wH no longer holds.
GLS_LAGS = 10.0
