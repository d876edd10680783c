"""Recompute the paper's tables and figures. The exit status is 1 if any figure differs."""

import argparse
from pathlib import Path

from ..report import markdown
from . import figures, tables


def _layout(cells: list[tables.Cell]) -> str:
    rows: dict[str, list[str]] = {}
    for cell in cells:
        text = f"{cell.ours:.{cell.decimals}f} / {cell.theirs:.{cell.decimals}f}"
        rows.setdefault(cell.row, [cell.row]).append(text + " DIFFERS" * cell.differs)
    return markdown(["ours / paper", *dict.fromkeys(cell.column for cell in cells)], rows.values())


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m bench.paper", description=__doc__)
    parser.add_argument(
        "--data", type=Path, help="a folder with penncnv/father.txt and labor/lp1.csv, lp2.csv"
    )
    parser.add_argument(
        "--figures",
        type=Path,
        default=Path("build/paper"),
        help="where to draw (default build/paper)",
    )
    parser.add_argument("--replicates", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=0)
    a = parser.parse_args(argv)
    if a.replicates < 100:
        parser.error("--replicates must be at least 100")
    for name in ("penncnv/father.txt", "labor/lp1.csv", "labor/lp2.csv") if a.data else ():
        if not (a.data / name).is_file():
            parser.error(f"--data lacks {a.data / name}")

    found = tables.simulated(a.replicates, a.seed) | (
        tables.real(a.data, a.replicates, a.seed) if a.data else {}
    )
    for number, cells in found.items():
        print(f"Table {number}\n\n{_layout(cells)}\n")
    a.figures.mkdir(parents=True, exist_ok=True)
    figures.bounds(a.figures / "bounds.png")
    if a.data:
        figures.labor(a.data, a.figures / "labor.png")
    else:
        print("Tables 4 to 6 and the labor figure need --data, and were not computed.")
    differing = [cell.differs for cells in found.values() for cell in cells]
    print(
        f"{sum(differing)} of {len(differing)} figures differ from the paper's. Plots are in "
        f"{a.figures}."
    )
    return int(any(differing))


if __name__ == "__main__":
    raise SystemExit(main())
