"""Print the tables of docs/accuracy.md: python -m bench.accuracy."""

import argparse
import warnings
from pathlib import Path

from . import (
    alerts,
    any_mean,
    blocks,
    cohort,
    containers,
    independent,
    large_jumps,
    random_steps,
    real_noise,
    uneven_noise,
)

TABLES = {
    "scenarios": independent.scenarios,
    "rules": independent.rules,
    "outliers": independent.outliers,
    "memory": real_noise.memory,
    "coverage": real_noise.coverage,
    "penalty": real_noise.penalty,
    "trend": real_noise.trend,
    "means": any_mean.means,
    "price": any_mean.price,
    "jumps": large_jumps.filtered_jumps,
    "rough": large_jumps.rough_means,
    "ends": large_jumps.ends,
    "uneven": uneven_noise.uneven,
    "robust": random_steps.robust,
    "small": random_steps.small_steps,
    "blocks": blocks.blocks,
    "containers": containers.containers,
    "alerts": alerts.alerts,
    "counts": random_steps.counts,
    "advice": random_steps.advice,
    "flat": random_steps.flat,
    "notes": real_noise.notes,
    "flags": cohort.flags,
}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m bench.accuracy", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"only these: {', '.join(TABLES)}")
    parser.add_argument("--replicates", type=int, default=4000, help="the slow tables take a share")
    parser.add_argument(
        "--recording", type=Path, help="a CSV file with a flat recording in each column"
    )
    parser.add_argument("--traces", type=Path, help="a folder of recordings, a CSV file each")
    a = parser.parse_args(argv)
    if unknown := set(a.tables) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()}; choose from {', '.join(TABLES)}")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*variance estimate is negative")
        for name in a.tables or TABLES:
            print(TABLES[name](a.replicates), end="\n\n", flush=True)
        if a.recording:
            print(real_noise.recording(a.recording, a.replicates))
        if a.traces:
            print(large_jumps.traces(a.traces))


if __name__ == "__main__":
    main()
