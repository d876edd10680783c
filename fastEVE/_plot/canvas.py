"""Where figures are drawn."""

from typing import Any

from .._extras import require


def axes(ax: Any) -> Any:
    """Return the user's axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1]


def figure(width: float, height: float) -> Any:
    """Make a figure for a file, which needs no screen and leaves pyplot alone."""
    return require("matplotlib.figure", "plot", "plotting").Figure(
        (width, height), dpi=130, layout="constrained"
    )


def label(text: str) -> str:
    """Make a name safe to draw: short, printable, and never read as mathematics."""
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return (text if len(text) <= 30 else f"{text[:14]}…{text[-15:]}").replace("$", r"\$")
