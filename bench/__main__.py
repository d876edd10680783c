"""Measure fastEVE against its peers on this machine: python -m bench."""

import argparse
import json
import sys
import warnings
from dataclasses import asdict
from pathlib import Path

from threadpoolctl import threadpool_limits

from . import report, scaling
from .cases import GROUPS, ON_REQUEST
from .measure import Scale


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench", description=__doc__)
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"only these: {', '.join(GROUPS)}"
    )
    parser.add_argument(
        "--all",
        action="store_true",
        help=f"also {' and '.join(ON_REQUEST)}, which need 10 GB of temporary disk",
    )
    parser.add_argument(
        "--quick", action="store_true", help="a hundredth of the size, to try the harness"
    )
    parser.add_argument("--json", metavar="FILE", help="save the run")
    parser.add_argument(
        "--plot", metavar="FILE", help="measure and draw scaling over n, K and threads"
    )
    parser.add_argument(
        "--compare", nargs=2, metavar="RUN", help="compare two saved runs, and measure nothing"
    )
    a = parser.parse_args()
    if a.compare:
        print(report.compare(*a.compare))
        return
    if unknown := set(a.groups) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()}; choose from {', '.join(GROUPS)}")
    for name in filter(None, (a.json, a.plot)):
        if not Path(name).parent.is_dir():
            parser.error(f"the folder of {name} does not exist")

    scale, hardware, rows = Scale(100, 1) if a.quick else Scale(), report.hardware(), {}
    warnings.filterwarnings("ignore", "the variance estimate is negative")
    with threadpool_limits(1):
        for group in a.groups or [name for name in GROUPS if a.all or name not in ON_REQUEST]:
            print(f"measuring {group}", file=sys.stderr)
            rows |= {f"{group}.{i}": row for i, row in enumerate(GROUPS[group](scale), 1)}
        curves = scaling.measure(scale) if a.plot else None
    print(f"{hardware}\n\n{report.table(list(rows.values()))}")
    if a.quick:
        print(
            "\nThis was a quick run: its sizes are not those named, and the targets do not apply."
        )
    if a.json:
        saved = {key: asdict(row) for key, row in rows.items()}
        Path(a.json).write_text(
            json.dumps(
                {"hardware": hardware, "quick": a.quick, "rows": saved, "scaling": curves}, indent=1
            )
        )
    if curves:
        scaling.draw(curves, hardware, a.plot)


if __name__ == "__main__":
    main()
