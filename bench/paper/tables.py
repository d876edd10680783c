"""Our figures beside the paper's, and whether they differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

import fastEVE as fe
from fastEVE import simulate

from . import published

# About 400 figures are compared, so a chance difference this large has odds of about 1 in 100.
_STANDARD_ERRORS = 4.2
_OPTIONS = {
    **{f"K={K}": {"K": K} for K in (5, 10, 15, 20)},
    "tuned": {"K": "tuned"},
    **{method.upper(): {"method": method} for method in ("ms", "mad", "dk", "rice")},
}
_BY_K = ["K=5", "K=10", "K=15", "K=20", "tuned", "oracle"]
_BY_METHOD = ["tuned", "K=10", "MS", "MAD", "DK", "RICE", "oracle"]
CUTS = {"DUR": [84, 88, 93], "NDUR": [72]}  # The change points of the labor series.

Estimates = dict[str, dict[str, np.ndarray]]  # Scenario, then estimator, then its replicates.


@dataclass(frozen=True)
class Cell:
    """One figure of a table."""

    row: str
    column: str
    ours: float
    theirs: float
    error: float  # The standard error of their difference.
    decimals: int

    @property
    def differs(self) -> bool:
        return (
            not abs(self.ours - self.theirs)
            <= _STANDARD_ERRORS * self.error + 0.5 * 10**-self.decimals
        )


def _estimates(mean: str, noise: np.ndarray) -> dict[str, np.ndarray]:
    x = simulate.mean(mean) + noise
    return {name: fe.std(x, **options) for name, options in _OPTIONS.items()} | {
        "oracle": noise.std(axis=1, ddof=1)
    }


def _error(influence: np.ndarray) -> float:
    """Return the error of a difference between our average and one over the paper's replicates."""
    return float(influence.std() * np.sqrt(1 / len(influence) + 1 / published.REPLICATES))


def _moments(table: str, columns: list[str], estimates: Estimates) -> Iterator[Cell]:
    for row, numbers in published.rows(table).items():
        for column, mean, sd in zip(columns, numbers[::2], numbers[1::2], strict=True):
            s = estimates[row][column]
            yield Cell(row, column, s.mean(), mean, _error(s), 3)
            yield Cell(
                f"{row} (sd)",
                column,
                s.std(ddof=1),
                sd,
                _error((s - s.mean()) ** 2 / (2 * s.std())),
                3,
            )


def _efficiencies(table: str, estimates: Estimates) -> Iterator[Cell]:
    for row, numbers in published.rows(table).items():
        oracle = (estimates[row]["oracle"] - 1) ** 2
        for column, theirs in zip(_BY_METHOD[:-1], numbers, strict=True):
            loss = (estimates[row][column] - 1) ** 2
            ratio = loss.mean() / oracle.mean()
            yield Cell(
                row, column, ratio, theirs, _error((loss - ratio * oracle) / oracle.mean()), 2
            )


def simulated(replicates: int, seed: int) -> dict[int, list[Cell]]:
    """Tables 1 to 3."""
    rng = np.random.default_rng(seed)
    found = {
        name: _estimates(name[:2], simulate.noise(name[-1], (replicates, 1000), seed=rng))
        for name in simulate.SCENARIOS
    }
    return {
        1: list(_moments(published.TABLE_1, _BY_K, found)),
        2: list(_moments(published.TABLE_2, _BY_METHOD, found)),
        3: list(_efficiencies(published.TABLE_3, found)),
    }


def labor_series(data: Path) -> dict[str, np.ndarray]:
    """Return the 131 quarters of each series that the paper used."""
    first, second = (pl.read_csv(data / "labor" / f"lp{i}.csv") for i in (1, 2))
    frame = first[:131].hstack(second[160:291].drop("Year"))
    return {name: frame[name].to_numpy() for name in published.rows(published.TABLE_6)}


def residuals(name: str, x: np.ndarray) -> np.ndarray:
    return np.concatenate([part - part.mean() for part in np.split(x, CUTS.get(name, []))])


def _labor(data: Path) -> Iterator[Cell]:
    for (name, x), numbers in zip(
        labor_series(data).items(), published.rows(published.TABLE_6).values(), strict=True
    ):
        ours = {column: fe.std(x, **_OPTIONS[column]) for column in ("tuned", "MAD", "DK", "RICE")}
        ours = {"SD_s": residuals(name, x).std(ddof=1), **ours, "SD": x.std(ddof=1)}
        yield from (
            Cell(name, column, value, theirs, 0, 2)
            for (column, value), theirs in zip(ours.items(), numbers, strict=True)
        )


def real(data: Path, replicates: int, seed: int) -> dict[int, list[Cell]]:
    """Tables 4 to 6."""
    father = pl.read_csv(
        data / "penncnv" / "father.txt", separator="\t", schema_overrides={"Chr": pl.String}
    )
    pool, rng = (
        father.filter(Chr="11").select(pl.col("^.*Log R Ratio$")).to_series(),
        np.random.default_rng(seed),
    )
    found = {
        name: _estimates(name, simulate.resampled_noise(pool, (replicates, 1000), seed=rng))
        for name in ("S1", "S2", "S3")
    }
    return {
        4: list(_moments(published.TABLE_4, _BY_METHOD, found)),
        5: list(_efficiencies(published.TABLE_5, found)),
        6: list(_labor(data)),
    }
