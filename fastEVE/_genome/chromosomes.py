"""What chromosome labels mean."""

import re
from collections.abc import Iterable

POOLED = "autosomes"
_NOT_AUTOSOMES = ("X", "Y", "XY", "PAR1", "PAR2", "Z", "W", "M", "MT")
_UNPLACED = ("", "0", "NA", "NAN", "#N/A", ".", "---")
# PLINK's numbers for human X, Y, XY and MT, and accessions, which say nothing either way.
_MAY_BE_SEX = re.compile(r"2[3-6]|(NC_|CM)\d+(\.\d+)?")


def bare(label: str) -> str:
    """Return a label without its case and its "chr"."""
    return re.sub(r"^CHR(OMOSOME|OM)?[_ ]?", "", label.strip().upper())


def natural_key(text: str) -> tuple[tuple[int, int, str], ...]:
    """Sort 2 before 10, and numbers before letters."""
    parts = re.findall(r"([0-9]{1,30})|([^0-9]+)", text)
    return tuple((0, int(digits), "") if digits else (1, 0, letters) for digits, letters in parts)


def in_order(labels: Iterable[str]) -> list[str]:
    """Sort labels: the numbered ones, then X, Y and their like, then the rest."""

    def key(label: str) -> tuple[object, ...]:
        name = bare(label)
        if re.fullmatch(r"\d+[A-Z]?", name):
            return 0, natural_key(name), label
        return (
            (1, _NOT_AUTOSOMES.index(name), label)
            if name in _NOT_AUTOSOMES
            else (2, natural_key(name), label)
        )

    return sorted(labels, key=key)


def is_unplaced(label: str | None) -> bool:
    return label is None or bare(label) in _UNPLACED


def is_autosome(label: str, excluded: Iterable[str]) -> bool:
    name = bare(label)
    return name.split("_")[0] not in _NOT_AUTOSOMES and name not in map(bare, excluded)


def may_be_sex(label: str) -> bool:
    return _MAY_BE_SEX.fullmatch(bare(label)) is not None
