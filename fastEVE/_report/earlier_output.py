"""Knowing a table or a figure that fastEVE wrote."""

import re

from .._tables.source.files import File
from .._tables.stored.typed_columns import is_parquet, parquet_table
from .columns import ESTIMATES
from .quality_control import SUMMARY

_HEADERS = (
    ["sample", "chromosome", "start", "end", *ESTIMATES],
    ["column", *ESTIMATES],
    list(SUMMARY),
    ["chromosome", "signal", "truth"],
)
_FIGURES = re.compile(rb"\x89PNG|%PDF|\xff\xd8\xff|<\?xml(?s:.*)<svg")


def _names(file: File) -> list[str]:
    if is_parquet(file):
        return parquet_table(file).names
    text = file.start.decode(errors="ignore")
    if text.startswith('[{"'):
        return re.findall(r'[{,]"(\w+)":', text.split('},{"')[0])
    return re.split(r"[\t,]", text.split("\n")[0].rstrip())


def is_figure(file: File) -> bool:
    return bool(_FIGURES.match(file.start))


def is_result(file: File) -> bool:
    """Tell a table by its columns. Any figure counts, since none could be an input."""
    if is_figure(file):
        return True
    names = _names(file)
    return any(names[: len(header)] == header for header in _HEADERS)


def is_summary(file: File) -> bool:
    return _names(file)[: len(SUMMARY)] == list(SUMMARY)
