"""The examples run, the links lead somewhere, and the harness works."""

import doctest
import inspect
import re
import runpy
import shlex
from importlib.util import find_spec
from pathlib import Path

import pytest

import fastEVE as fe
from fastEVE._estimators.findings import CAUSES
from fastEVE._estimators.last_check import NOTES

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}


def examples(page):
    return re.findall(r"```python\n(.*?)```", PAGES[page].read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p) and p != "cluster.md"])
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = examples(page)
    shown = re.findall(r"```\n\n```text\n(.*?)```", PAGES[page].read_text("utf-8"), re.DOTALL)
    if not find_spec("ruptures") and any("import ruptures" in block for block in blocks):
        shown = shown[:-1]  # As on Python 3.14.
        blocks = [block for block in blocks if "import ruptures" not in block]
    code = "\n".join(blocks)
    assert "assert " in code or shown
    exec(compile(code, page, "exec"), {})
    assert capsys.readouterr().out == "".join(shown)


def test_the_commands_of_the_readme_give_what_it_shows(fasteve):
    text = PAGES["README.md"].read_text(encoding="utf-8")
    sessions = re.findall(r"```sh\n([^`]*)```\n\n```console\n([^`]*)```", text)
    assert len(sessions) == 2
    for commands, shown in sessions:
        printed = ""
        for line in commands.splitlines():
            command, _, source = line.partition(" < ")
            program, *arguments = shlex.split(command)
            if program == "python":
                runpy.run_path(str(ROOT / arguments[0]))
            else:
                ran = fasteve(*arguments, stdin=Path(source).read_bytes() if source else b"")
                assert ran.status == 0
                printed += ran.out
        figures = {float(f"{float(found):.5g}") for found in re.findall(r"\d+\.\d+", printed)}
        assert set(map(float, re.findall(r"\d+\.\d+", shown))) <= figures


def public():
    """Yield every public function, class and method, with its name."""
    for name in fe.__all__:
        value = getattr(fe, name)
        if inspect.ismodule(value):
            members = [member for member in value.__all__ if callable(getattr(value, member))]
        else:
            yield name, value
            members = [m for m, _ in inspect.getmembers(value, inspect.isroutine) if m[0] != "_"]
        yield from ((f"{name}.{member}", getattr(value, member)) for member in members)


PUBLIC = dict(public())
ESTIMATORS = "var fit long_run_var cov whiteness_test"  # The others refer to these.


@pytest.mark.parametrize("name", PUBLIC)
def test_help_is_a_whole_page_whose_example_runs(name):
    value = getattr(PUBLIC[name], "py_func", PUBLIC[name])
    text = inspect.getdoc(value)
    _, *parts = re.split(r"\n([\w ]+)\n-+\n", text)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert "$" not in text
    assert inspect.isclass(value) or "Returns" in sections
    assert name not in ESTIMATORS.split() or {"Notes", "References"} <= sections.keys()

    entries = re.findall(
        r"(?m)^(\w[\w, ]*) : ", sections.get("Parameters", sections.get("Attributes", ""))
    )
    arguments = [a for a in inspect.signature(value).parameters if a != "self" and a[0] != "_"]
    described = ", ".join(entries).split(", ") if entries else []
    assert sorted(described) == sorted(arguments)

    runner = doctest.DocTestRunner()
    runner.run(doctest.DocTestParser().get_doctest(sections["Examples"], {}, name, None, None))
    assert runner.tries > runner.failures == 0


def test_help_starts_with_a_short_signature():
    assert len(str(inspect.signature(fe.fit))) < 400


def test_the_reference_has_every_public_name():
    page = PAGES["api.md"].read_text(encoding="utf-8")
    assert set(fe.__all__) <= set(re.findall(r":: fastEVE\.(\w+)", page))


def test_the_list_of_notes_agrees_with_the_code():
    listed = re.findall(r"(?m)^\| ([a-z][^|]*) \|", PAGES["notes.md"].read_text(encoding="utf-8"))
    for words in [*CAUSES.values(), *(note.finding for note in NOTES.values())]:
        assert any(start in words for start in listed), words
    source = "".join(path.read_text("utf-8") for path in Path(fe.__file__).parent.rglob("*.py"))
    source = re.sub(r'"\n +f?"', "", source)
    assert [start for start in listed if start not in source] == []


def test_the_example_of_jit():
    assert doctest.testmod(fe.jit).failed == 0


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
