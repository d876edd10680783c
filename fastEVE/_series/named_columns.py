"""The columns that a user names: what they say of the header, and the error if one is absent."""

from collections.abc import Mapping, Sequence

from .._tables.log import Log, quoted, some
from .._tables.table import Table, find_columns
from .._tables.text.expected_header import ExpectedHeader


def header_with(values: Sequence[str], keys: Sequence[str], *others: str | None) -> ExpectedHeader:
    """Describe the header that has these columns."""
    labels = (*keys, *filter(None, others))
    names = {name.casefold() for name in (*values, *labels) if not name.isdecimal()}
    return ExpectedHeader(
        lambda header: bool(names) and names <= {name.casefold() for name in header},
        values=tuple(values),
        labels=labels,
        keys=tuple(keys),
    )


def check_names(tables: list[Table], given: Mapping[str, Sequence[str]], log: Log) -> None:
    """Refuse a name that no table has. `given` holds the names of each flag."""
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    if not names:
        raise log.error("the table has no columns")
    for flag, own in given.items():
        for name in own:
            if not any(find_columns(table.names, name) for table in tables):
                raise log.error(
                    f"there is no column {quoted(name)}; {flag} takes one of {some(names, 12)}"
                )
