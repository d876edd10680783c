"""Words for standard error."""

import re
import sys

# Control characters, and those that reverse the text that follows.
UNPRINTABLE = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]"


def printable(text: str) -> str:
    """Spell out whatever a terminal would obey instead of showing."""
    return re.sub(UNPRINTABLE, lambda found: ascii(found[0])[1:-1], text)


def say(kind: str, message: object) -> None:
    """Print one line: a warning, an error or a note."""
    print(f"fasteve: {kind}: {printable(str(message))}", file=sys.stderr, flush=True)
