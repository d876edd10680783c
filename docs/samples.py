"""Make up the README's two files, cohort.csv and log.csv, in the present folder."""

import numpy as np
import polars as pl

noise = np.random.default_rng(1).normal

# Genotyping arrays of two chromosomes: nine good ones, and a noisy one.
markers = np.arange(20_000)
sigmas = {f"good{number}": 0.12 for number in range(1, 10)} | {"noisy": 0.3}
places = {"Chr": 1 + markers // 10_000, "Position": 20_000 * (markers + 1)}
ratios = {f"{name}.Log R Ratio": noise(0, sigma, len(markers)) for name, sigma in sigmas.items()}
pl.DataFrame(places | ratios).write_csv("cohort.csv")

# Two sensors that take turns, while the temperature rises in steps.
temperature = noise(20 + np.arange(4000) // 1000, [0.1, 0.3] * 2000)
pl.DataFrame({"sensor": ["north", "south"] * 2000, "temp": temperature}).write_csv("log.csv")
