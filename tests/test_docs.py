"""The examples run, the links lead somewhere, and the harness works."""

import doctest
import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def examples(page):
    return re.findall(r"```python\n(.*?)```", PAGES[page].read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)])
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(examples(page))
    assert "assert " in code
    exec(compile(code, page, "exec"), {})


@pytest.mark.parametrize(
    "name",
    [
        "_arrays.variance",
        "_arrays.lag_sums",
        "_arrays.rolling",
        "_report.scan_and_estimate",
        "_arrays.covariance",
        "_arrays.whiteness",
        "_stream.accumulator",
        "_stream.rolling_window",
        "jit",
        "theory",
        "simulate",
    ],
)
def test_docstrings(name):
    module = import_module(f"fastEVE.{name}")
    classes = [
        value for key, value in vars(module).items() if key in ("Accumulator", "RollingWindow")
    ]
    runner = doctest.DocTestRunner()
    for owner in (module, *classes):
        for test in doctest.DocTestFinder().find(owner):
            runner.run(test)
    assert runner.tries > runner.failures == 0


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [
                heading.lower().replace("`", "").replace(" ", "-") for heading in headings
            ]
