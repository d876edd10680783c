"""Small least-squares problems, compiled: Numba's own linear algebra would need SciPy.

A design has a row for each lag, with up to seven columns and then the response. Its rows have a
fixed width so that each is one or two vectors.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .._kernels.compiler import allocating_helper, helper, summing_helper
from .._kernels.simd import I64, LANES, Emitter
from .._typing import Floats

RESPONSE, WIDTH = 7, 8


@summing_helper
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@helper
def factorise(C: Floats) -> None:
    """Overwrite the upper triangle of a covariance with the U for which it is U U'.

    Cholesky's method runs from the last lag down, so the lags beyond any m have, as their own
    factor, a corner of this one.
    """
    for j in range(len(C) - 1, -1, -1):
        later = C[j, j + 1 :]
        pivot = math.sqrt(max(C[j, j] - dot(later, later), 1e-14 * C[j, j]))
        for i in range(j):
            C[i, j] = (C[i, j] - dot(C[i, j + 1 :], later)) / pivot
        C[j, j] = pivot


@helper
def whiten(U: Floats, design: Floats) -> None:
    """Solve U z = design in place, which makes the rows' errors independent and of size 1."""
    for i in range(len(U) - 1, -1, -1):
        eliminate(design, i, U[i], 1 / U[i, i])


@intrinsic
def eliminate(typing: Any, design: Any, row: Any, factors: Any, scale: Any) -> Any:
    """Take each later row times its factor off a design's row, and scale what is left."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        e = Emitter(context, builder)
        design, factors = (e.array(signature.args[i], args[i]) for i in (0, 2))
        first = builder.mul(args[1], I64(WIDTH))
        left = {at: e.variable(e.load(design, e.add(first, at))) for at in range(0, WIDTH, LANES)}
        with e.loop(e.add(args[1], 1), factors.nitems, 1) as j:
            factor = e.splat(builder.fneg(builder.load(e.pointer(factors, j, 1))))
            for at, part in left.items():
                e.add_product(part, factor, e.load(design, e.add(builder.mul(j, I64(WIDTH)), at)))
        for at, part in left.items():
            e.store(builder.fmul(builder.load(part), e.splat(args[3])), design, e.add(first, at))

    return types.void(design, types.int64, factors, types.float64), emit


@helper
def add_products(design: Floats, first: int, stop: int, columns: int, products: Floats) -> None:
    """Add some rows to the sums of products of a design's columns, which are [WIDTH, WIDTH]."""
    for row in range(first, stop):
        for i in range(columns):
            value = design[row, i]
            for j in range(WIDTH):
                products[i, j] += value * design[row, j]
        products[RESPONSE, RESPONSE] += design[row, RESPONSE] ** 2


@allocating_helper
def solved(products: Floats, columns: int) -> Floats:
    """Solve the normal equations by Gauss and Jordan's method.

    The result holds the coefficients in column RESPONSE, their covariance to the left of them,
    and the residual sum of squares in its last corner.
    """
    out = products.copy()
    for pivot in range(columns):
        scale, out[pivot, pivot] = 1 / out[pivot, pivot], 1.0
        out[RESPONSE, RESPONSE] -= out[pivot, RESPONSE] ** 2 * scale
        for j in range(WIDTH):
            out[pivot, j] *= scale
        for i in range(columns):
            if i != pivot:
                factor, out[i, pivot] = out[i, pivot], 0.0
                for j in range(WIDTH):
                    out[i, j] -= factor * out[pivot, j]
    return out


@allocating_helper
def regress(design: Floats, first: int, columns: int) -> Floats:
    """Fit the response from row `first` on, and return what `solved` does."""
    products = np.zeros((WIDTH, WIDTH))
    add_products(design, first, len(design), columns, products)
    return solved(products, columns)


@helper
def variance_of(gradient: Floats, solution: Floats, columns: int) -> float:
    """Return the variance of a combination of a solution's coefficients."""
    total = 0.0
    for i in range(columns):
        total += gradient[i] * dot(solution[i, :columns], gradient)
    return total


@allocating_helper
def lag_powers(Y: Floats, K: int) -> Floats:
    """Return the design whose columns are 1, k, k^2 and k^4, and whose response is Y_k."""
    design = np.zeros((K, WIDTH))
    for i in range(K):
        k = i + 1.0
        design[i, 0], design[i, 1], design[i, 2], design[i, 3] = 1.0, k, k * k, k * k * k * k
        design[i, RESPONSE] = Y[i]
    return design
