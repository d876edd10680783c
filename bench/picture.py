"""Draw the pictures of the README and docs/method.md: python -m bench.picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastEVE as fe


def main() -> None:
    theta = fe.simulate.steps(1000, 25, min_length=15, jump=4, seed=3)
    x = theta + fe.simulate.noise("G", 1000, seed=4)
    figure = Figure((9, 2.7), dpi=100, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(5, 2))
    left.plot(x, ".", color="0.6", markersize=2)
    left.plot(theta, color="black", linewidth=1)
    left.set(title="The mean jumps; the noise has σ = 1", xlabel="position")
    found = {"fe.std": fe.std(x), "MAD": fe.std(x, method="mad"), "np.std": np.std(x)}
    right.bar_label(
        right.barh(list(found), found.values(), color=["C0", "C3", "C3"]), fmt="%.2f", padding=3
    )
    right.axvline(1, color="black", linestyle=":")
    right.set(
        title="Jumps inflate the usual two",
        xlabel="estimate of σ",
        xlim=(0, 1.25 * max(found.values())),
    )
    figure.savefig(Path("docs/images", "why.png"))

    figure = Figure((9, 3.2), dpi=100, layout="constrained")
    left, right = figure.subplots(1, 2)
    fe.fit(fe.simulate.scenario("S3-G", seed=1), K="auto").plot(left).set_title("Segments of 10")
    fe.plot.risk_bounds(10, right)
    figure.savefig(Path("docs/images", "method.png"))


if __name__ == "__main__":
    main()
