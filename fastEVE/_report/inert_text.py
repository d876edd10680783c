"""Keeping a spreadsheet from running a name as a formula, by a leading apostrophe."""

import re

_AFTER_MARK = {
    ",": r"\s*[=+\-@]",
    # Programs read a .tsv more often than people do, so there a name such as -ctrl or +/- stays.
    "\t": r"\s*(=|[+\-@].*(\w\(|[|!])|[+\-][\d.]+[+\-*/^][\d(])",
}


def formula(separator: str) -> str:
    """Return a pattern, whose first group is the start of a text that needs the apostrophe."""
    return f"^({_AFTER_MARK[separator]})"


def unmarked(text: str, separator: str) -> str:
    is_marked = text.startswith("'") and re.match(formula(separator), text[1:])
    return text[1:] if is_marked else text
