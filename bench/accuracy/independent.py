"""Independent noise: coverage, the rules for K, and outliers."""

from typing import Any

import numpy as np

import fastEVE as fe
from fastEVE import simulate

from ..report import markdown


def _mse(x: np.ndarray, **options: Any) -> Any:
    return ((fe.std(x, **options) - 1) ** 2).mean(axis=0)


def scenarios(replicates: int) -> str:
    rows = []
    for seed, name in enumerate(simulate.SCENARIOS, 100):
        x = simulate.scenario(name, replicates=replicates, seed=seed)
        fits = [fe.fit(x, K=K) for K in (10, "tuned", "auto")]
        shares = [((low < 1) & (high > 1)).mean() for low, high in map(fe.Fit.ci, fits)]
        shares += [(fit.p_value < 0.05).mean() for fit in fits[::2]]
        ratios = _mse(x, method="gls") / _mse(x), _mse(x, K="auto") / _mse(x, K="tuned")
        rows.append(
            [name, *(f"{share:.1%}" for share in shares), *(f"{ratio:.3f}" for ratio in ratios)]
        )
    covers = ["Covers, K = 10", "tuned", "auto"]
    return markdown(
        ["Scenario", *covers, "Rejects, K = 10", "either rule", "MSE, GLS / OLS", "auto / tuned"],
        rows,
    )


def rules(replicates: int) -> str:
    """Try the rules on means that had no part in fitting the constants of "auto"."""
    shapes = (
        (3, 1200, 2),
        (4, 1200, 2),
        (3, 600, 0.7),
        (4, 600, 0.7),
        (3, 120, 2),
        (4, 120, 2),
        (4, 60, 1.5),
        (3, 3000, 20),
        (4, 3000, 20),
        (7, 1400, 1),
        (50, 1000, 10),
    )
    means = {
        f"alternating, length {length}, jump {jump}, n = {n}": simulate.alternating(n, length, jump)
        for length, n, jump in shapes
    }
    for segments, least, jump in ((200, 4, 2), (40, 12, 5)):
        name = f"{segments} random segments of {least} or more, jump {jump}, n = 2000"
        means[name] = simulate.steps(2000, segments, min_length=least, jump=jump, seed=1)
    means["a pulse of 3 in every 80, jump 2.5, n = 1600"] = 2.5 * (np.arange(1600) % 80 < 3)
    rows = []
    for seed, (name, theta) in enumerate(means.items(), 200):
        x = theta + simulate.noise("G", (replicates, len(theta)), seed=seed)
        fixed = _mse(x, K=range(2, 21))
        ratios = [
            _mse(x, **options) / fixed.min()
            for options in ({"K": "auto"}, {"K": "tuned"}, {}, {"method": "gls"})
        ]
        rows.append(
            [
                name,
                str(fixed.argmin() + 2),
                *(f"{r:.2f}" if r < 100 else f"{r:,.0f}" for r in ratios),
            ]
        )
    return markdown(
        ["Mean (MSE over the best fixed K's)", "Best K", "auto", "tuned", "K = 10", "GLS, K = 10"],
        rows,
    )


def outliers(replicates: int) -> str:
    rows, n = [], 100_000
    for kind, share in (("G", 0), ("G", 0.0005), ("T", 0), ("E", 0)):
        x, rng = (
            simulate.steps(n, 500, jump=4, seed=1)
            + simulate.noise(kind, (min(replicates, 50), n), seed=300),
            np.random.default_rng(1),
        )
        for row in x:
            row[rng.choice(n, int(share * n), replace=False)] += rng.choice(
                [-40, 40], int(share * n)
            )
        kept, dropped = fe.std(x), fe.fit(x, outliers="drop")
        worst = [np.abs(dropped.sigma / other - 1).max() for other in (kept, 1)]
        rows.append(
            [
                kind,
                f"{share:.2%}",
                f"{dropped.outliers.mean() / n:.3%}",
                *(f"{w:.2%}" for w in worst),
            ]
        )
    return markdown(
        [
            "Noise",
            "Spikes of 40 sigma",
            "Dropped",
            "Sigma moves (worst of 50)",
            "Off the truth (worst of 50)",
        ],
        rows,
    )
