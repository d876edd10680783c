"""Imports run only down the layers of docs/architecture.md."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import fastEVE as fe

LAYERS = [
    ["_option_values", "_extras", "_typing", "_checks", "_old_pickles", "_notes"],
    ["_arrow", "_batched", "_indexing", "_labelled"],
    ["_kernels"],
    ["_sums"],
    ["_estimators"],
    ["_arrays"],
    ["_stream", "theory", "simulate", "jit"],
    ["_tables"],
    ["_genome", "_series"],
    ["_report"],
    ["_plot"],
    ["_cli", "plot"],
    ["__main__", "__init__"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def imports():
    """Yield each importing module's path, what it imports, and whether it does so at once."""
    root = Path(fe.__file__).parent
    for path in root.rglob("*.py"):
        parts = path.relative_to(root).with_suffix("").parts
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level and node.module:
                package = ".".join(["fastEVE", *parts[:-1]])
                target = resolve_name("." * node.level + node.module, package).split(".")[1:]
                if target[0] != parts[0]:
                    yield parts, target, node in tree.body


def test_tables_take_only_the_compiler_from_the_engine():
    taken = {".".join(target) for parts, target, _ in imports() if parts[0] == "_tables"}
    assert {name for name in taken if "." in name} == {"_kernels.compiler", "_kernels.byte_masks"}


def test_only_the_plot_of_a_fit_reaches_up_and_lazily():
    upward = {
        (parts[-1], target[0], at_once)
        for parts, target, at_once in imports()
        if HEIGHT[target[0]] >= HEIGHT[parts[0]]
    }
    assert upward == {("fit_result", "_plot", False)}


def test_three_files_hold_what_is_private_to_numba():
    public = {"numba", "numba.extending"}
    users = set()
    for path in Path(fe.__file__).parent.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        modules = re.findall(r"(?m)^\s*(?:from|import) ((?:numba|llvmlite)\S*)", text)
        if set(modules) - public or re.search(r"\b(context|cgutils)\.\w+\(", text):
            users.add(path.name)
    assert users == {"cache.py", "compiler.py", "emitter.py"}


def test_every_public_name_loads():
    assert [getattr(fe, name).__name__.split(".")[-1] for name in fe.__all__] == fe.__all__
