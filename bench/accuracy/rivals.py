"""Other estimators, from their formulas. Those for correlated noise give autocovariances."""

import numpy as np
import pywt

import fastEVE as fe


def sip(x: np.ndarray, memory: int) -> np.ndarray:
    """Liu, Hao, Niu, Xiao and Ding (arXiv:2510.21047): the line through lags m + 1 and m + 2."""
    Y = np.pad(fe.lag_sums(x, memory + 2) / (2 * x.shape[1]), ((0, 0), (1, 0)))
    line = Y[:, -2:-1] + (Y[:, -1:] - Y[:, -2:-1]) * (np.arange(memory + 1) - memory - 1)
    return line - Y[:, : memory + 1]


def dbacf(x: np.ndarray, memory: int) -> np.ndarray:
    """Tecuapetla-Gomez and Munk (2017): second differences at gap m + 1, less first ones."""
    gap = memory + 1
    variance = ((x[:, : -2 * gap] - 2 * x[:, gap:-gap] + x[:, 2 * gap :]) ** 2).mean(axis=1) / 6
    halves = [((x[:, h:] - x[:, :-h]) ** 2).mean(axis=1) / 2 for h in range(1, gap)]
    return variance[:, None] - np.column_stack([0 * variance, *halves])


def decafs(x: np.ndarray, lags: int = 15) -> np.ndarray:
    """DeCAFS: AR(1) and a random walk, fitted to the MAD of the differences at each lag."""
    k, phis = np.arange(1, lags + 1), np.linspace(0, 0.99, 100)
    differences = (x[:, lag:] - x[:, :-lag] for lag in k)
    spread = (
        np.array(
            [1.4826 * np.median(abs(d - np.median(d, 1, keepdims=True)), 1) for d in differences]
        )
        ** 2
    )
    best, gamma = np.full(len(x), np.inf), np.zeros((len(x), 1000))
    for phi in phis:
        design = np.column_stack([2 * (1 - phi**k), k])
        free, without_walk = (np.linalg.lstsq(part, spread)[0] for part in (design, design[:, :1]))
        fitted = np.where(free[1] >= 0, free, np.vstack([without_walk, 0 * without_walk]))
        misfit = ((spread - design @ fitted) ** 2).sum(axis=0)
        better = (misfit < best) & (fitted[0] > 0)
        best[better], gamma[better] = (
            misfit[better],
            np.outer(fitted[0, better], phi ** np.arange(1000)),
        )
    return gamma


def wavelet_mad(x: np.ndarray) -> np.ndarray:
    """Donoho and Johnstone (1994): sigma from the finest coefficients, here of the wavelet db2."""
    return np.median(abs(pywt.dwt(x, "db2")[1]), axis=1) / 0.6745


def der_snr(x: np.ndarray) -> np.ndarray:
    """Stoehr and others (2008): sigma from second differences at a gap of 2."""
    return 1.4826 / 6**0.5 * np.median(abs(2 * x[:, 2:-2] - x[:, :-4] - x[:, 4:]), axis=1)
