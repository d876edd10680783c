"""Runs the examples of the manual. `python -m bench.manual` draws their pictures again."""

import contextlib
import re
import tempfile
from pathlib import Path
from typing import Any

from fastEVE._cli.main import main as fasteve

DOCS = Path(__file__).resolve().parents[1] / "docs"
PIPELINES = DOCS / "guides/cluster.md"


def recipes(page: Path) -> dict[str, str]:
    """Return the code under each heading. That under the title is shared by the others."""
    _, *parts = re.split(r"(?m)^#{1,2} (\w.*)\n\n", page.read_text(encoding="utf-8"))
    return {
        heading: "\n".join(re.findall(r"(?s)```python\n(.*?)```", text))
        for heading, text in zip(parts[::2], parts[1::2], strict=True)
    }


def program(heading: str) -> str:
    """Return a recipe for pipelines, after the code that they share."""
    found = recipes(PIPELINES)
    return next(iter(found.values())) + found[heading]


def run(heading: str) -> dict[str, Any]:
    """Run a recipe, and return what it defines."""
    names: dict[str, Any] = {}
    exec(program(heading), names)
    return names


def main() -> None:
    from PIL import Image  # It comes with Matplotlib. A palette makes the files far smaller.

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for page in (
            "tutorial",
            "guides/genome",
            "guides/recording",
            "guides/table",
            "guides/stream",
        ):
            exec("\n".join(recipes(DOCS / f"{page}.md").values()), {})
        run("What goes wrong without the order")
        for command in (
            "scan cohort.csv --summary --plot lab.png --plot-signal genome.png",
            "estimate log.csv --by sensor --time time --window 12h --plot table.png",
        ):
            fasteve([*command.split(), "-o", "out.tsv"])
        for picture in Path().glob("*.png"):
            Image.open(picture).convert("RGB").quantize(64).save(DOCS / "images" / picture.name)


if __name__ == "__main__":
    main()
