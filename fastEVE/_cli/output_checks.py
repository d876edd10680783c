"""Refusing, before any work, an output that could not or should not be written."""

import argparse
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from .._extras import require
from .._report.earlier_output import is_result
from .._report.paths import InputPath
from .._tables.log import InputError, Log
from .._tables.source.files import STDIN, File, display_name, open_file
from .arguments import UsageError

_TABLES = (".tsv", ".txt", ".csv", ".json", ".parquet")
_FIGURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def _is_same(source: str, target: os.stat_result) -> bool:
    """Compare files themselves, whatever links or redirection lead to them."""
    try:
        found = os.fstat(sys.stdin.fileno()) if source == STDIN else os.stat(source)  # noqa: PTH116
    except (OSError, ValueError, AttributeError):
        return False
    return os.path.samestat(found, target)


def _holds(name: str, test: Callable[[File], bool]) -> bool:
    try:
        with open_file(name, Log(name)) as file:
            return test(file)
    except InputError:
        return False


def _overwriting(flag: str, name: str, why: str = "") -> UsageError:
    return UsageError(f"{flag} {display_name(name)}: this would overwrite an input{why}")


def check_target(flag: str, name: str, inputs: Sequence[InputPath]) -> list[InputPath]:
    """Check one output, and return the inputs without it: a folder may hold an earlier result."""
    path = Path(name).resolve()
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise UsageError(f"{flag} {name}: its folder does not exist, or cannot be written")
    if not path.exists():
        return list(inputs)
    if not path.is_file():
        raise UsageError(f"{flag} {name}: this is not an ordinary file")
    target = path.stat()
    same = {source for source in inputs if _is_same(source.path, target)}
    if not all(source.found for source in same):
        raise _overwriting(flag, name)
    if same and target.st_size and not _holds(name, is_result):
        raise _overwriting(
            flag, name, ": it lies in a folder that is read, and is no earlier result"
        )
    return [source for source in inputs if source not in same]


def _outputs(arguments: argparse.Namespace) -> list[tuple[str, str, tuple[str, ...]]]:
    given = (
        ("-o", arguments.output, _TABLES),
        ("--plot", arguments.plot, _FIGURES),
        ("--plot-signal", arguments.plot_signal, _FIGURES),
    )
    return [output for output in given if output[1] is not None]


def check_outputs(
    arguments: argparse.Namespace, inputs: list[InputPath], others: Iterable[str | None] = ()
) -> list[InputPath]:
    """Check the outputs against the inputs and such others as a map; return the inputs left."""
    outputs = _outputs(arguments)
    for flag, name, suffixes in outputs:
        if Path(name).suffix.lower() not in suffixes:
            raise UsageError(f"{flag} {name}: the name must end in one of {', '.join(suffixes)}")
        check_target(flag, name, [InputPath(other) for other in others if other])
        inputs = check_target(flag, name, inputs)
        if suffixes == _FIGURES:
            require("matplotlib", "plot", flag)
    if len({Path(name).resolve() for _, name, _ in outputs}) < len(outputs):
        raise UsageError("--plot and --plot-signal name the same file; give each its own")
    return inputs


def check_against_pipes(arguments: argparse.Namespace, starts: Sequence[bytes | None]) -> None:
    """Refuse an output that starts as a piped input did, as in `cat in.txt | ... -o in.txt`."""
    for flag, name, _ in _outputs(arguments) if any(starts) else ():
        if _holds(name, lambda file: file.start in starts):
            raise _overwriting(flag, name, ": it starts as what was piped in")
