"""Where figures are drawn."""

from typing import TYPE_CHECKING, cast

from .._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def axes(ax: "Axes | None") -> "Axes":
    """Return the user's axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1]


def figure(width: float, height: float) -> "Figure":
    """Make a figure for a file, which needs no screen and leaves pyplot alone."""
    return require("matplotlib.figure", "plot", "plotting").Figure(
        (width, height), dpi=130, layout="constrained"
    )


def figure_of(ax: "Axes") -> "Figure":
    """Return the figure of axes that stand in no subfigure."""
    return cast("Figure", ax.figure)


def label(text: str) -> str:
    """Make a name safe to draw: short, printable, and never read as mathematics."""
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return (text if len(text) <= 30 else f"{text[:14]}…{text[-15:]}").replace("$", r"\$")
