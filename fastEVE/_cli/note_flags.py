"""Notes name the library's arguments. The commands print them with flags in their place."""

import json
import re
import shlex
from typing import Any

_FLAGS: dict[str, Any] = {
    r'outliers="drop"': "--drop-outliers",
    r"\b(log2|trend|rows)=True": r"--\1",
    r"\b(method|memory)=['\"](\w+)['\"]": r"--\1 \2",
    r'\bna="([^"]*)"': r"--na=\1",
    r'(?<=use )by=("(?:[^"\\]|\\.)*")': lambda found: f"--by {shlex.quote(json.loads(found[1]))}",
    r"(?<=try )K=": "-K ",
    r"`K`": "-K",
    r"`columns`": "-c",
    r"`max_K`": "--max-K",
    r"`(memory|trend|by|time|exclude)`": r"--\1",
}


def as_flags(note: str) -> str:
    for argument, flag in _FLAGS.items():
        note = re.sub(argument, flag, note)
    return note
