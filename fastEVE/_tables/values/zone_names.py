"""The offsets of time zones that go by a name, such as CEST."""

import re
from collections.abc import Collection

_BY_HOURS = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    0: "UTC GMT UT Z WET",
    1: "CET MEZ WEST WAT",
    2: "CEST MESZ EET SAST CAT",
    3: "EEST MSK EAT",
    8: "AWST HKT SGT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _BY_HOURS.items() for name in names.split()}
# Several zones have each of these names. The name of the other season tells which is meant.
_BESIDE = {
    ("CST", "CDT"): -6,
    ("BST", "GMT"): 1,
    ("IST", "GMT"): 1,
    ("IST", "IDT"): 2,
    ("IDT", "IST"): 3,
}


def hours_east(name: str, others: Collection[str]) -> float | None:
    """Return a zone's offset, or None if its name does not settle that."""
    if found := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?", name):
        return int(f"{found[1]}1") * (int(found[2]) + int(found[3] or 0) / 60)
    beside = (_BESIDE[name, other] for other in others if (name, other) in _BESIDE)
    return _HOURS.get(name, next(beside, None))
