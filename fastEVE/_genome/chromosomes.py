"""What chromosome labels mean."""

import re
from collections.abc import Collection, Iterable
from itertools import pairwise

POOLED = "autosomes"
_NOT_AUTOSOMES = ("X", "Y", "XY", "PAR1", "PAR2", "Z", "W", "M", "MT")
_UNPLACED = ("", "0", "NA", "NAN", "#N/A", ".", "---")
_ROMAN_DIGITS = {"I": 1, "V": 5, "X": 10, "L": 50}
_ACCESSION = re.compile(r"(NC_|CM)\d+(\.\d+)?")  # It may be an autosome or a sex chromosome.
# PLINK numbers X one past a species' last autosome, and Y, XY and MT next. These are the X of
# mouse, human, sheep, cattle, horse and dog. No common species has an X below the least.
_CODED_X = (20, 23, 27, 30, 32, 39)
_HUMAN_X = 23
_LEAST_X = 19

# From the surest to the least sure, what a label is. Those of `_FOREIGN` are no part of the genome.
_NUMBERED = re.compile(r"\d{1,6}[A-Z]{0,2}|[IVXL]+|[A-Z]{1,2}[_.]?\d\d?[A-Z]?")
_SCAFFOLD = re.compile(
    r"UN|U$|N[TW]_|HLA-|HS(CHR|\d)|HG\d|(GL|JH|K[A-Z]|M[LU])\d{6}|[A-Z]{4,6}\d{8}"
    r"|.*(RANDOM|UNLOC|UNPLACED|SCAF|CONTIG|CTG|_ALT|_FIX|_HAP|PATCH)"
)
_FOREIGN = re.compile(
    r".*(DECOY|VIR(US|AL))|HS3\dD\d|NC_0(07605|12920|01422)|PHIX|LAMBDA|ERCC-"
    r"|(EBV|CMV|HBV|HCV|HHV|HIV|HPV|HTLV|KSHV|MCV|SV40)"
)


def bare(label: str) -> str:
    """Return a label without its case and its "chr"."""
    return re.sub(r"^CHR(OMOSOME|OM)?[_ ]?", "", label.strip().upper())


def natural_key(text: str) -> tuple[tuple[int, int, str], ...]:
    """Sort 2 before 10, and numbers before letters."""
    parts = re.findall(r"([0-9]{1,30})|([^0-9]+)", text)
    return tuple((0, int(digits), "") if digits else (1, 0, letters) for digits, letters in parts)


def _romans_pass_ten(labels: Iterable[str]) -> bool:
    """Tell whether X is chromosome ten, as in yeast. Near miss: the worm's I to V, and X."""
    return any(re.fullmatch("X[IV]+", bare(label)) for label in labels)


def _roman_value(name: str) -> int:
    digits = [_ROMAN_DIGITS[letter] for letter in name]
    return sum(-own if own < after else own for own, after in pairwise([*digits, 0]))


def in_order(labels: Collection[str]) -> list[str]:
    """Sort labels: the numbered ones, then X, Y and their like, then the rest."""
    roman = _romans_pass_ten(labels)

    def key(label: str) -> tuple[object, ...]:
        name = bare(label)
        if roman and re.fullmatch("[IVXL]+", name):
            name = str(_roman_value(name))
        if re.fullmatch(r"\d+[A-Z]?", name):
            return 0, natural_key(name), label
        if name in _NOT_AUTOSOMES:
            return 1, _NOT_AUTOSOMES.index(name), label
        return 2, natural_key(name), label

    return sorted(labels, key=key)


def placed(labels: Iterable[str | None]) -> set[str]:
    """Return those of a genome's labels that name a chromosome.

    Affymetrix writes 255 for none. Near miss: scaffolds that are numbered into the hundreds.
    """
    names = {label: bare(label) for label in labels if label is not None}
    hundreds = {name for name in names.values() if re.fullmatch(r"[1-9]\d\d+", name)}
    unplaced = {*_UNPLACED, *(hundreds if hundreds == {"255"} else ())}
    return {label for label, name in names.items() if name not in unplaced}


def autosomes(labels: Collection[str]) -> set[str]:
    """Return those of a genome's labels that are neither a sex chromosome nor the mitochondrion."""
    others = set(_NOT_AUTOSOMES) - ({"X"} if _romans_pass_ten(labels) else set())
    return {label for label in labels if bare(label).split("_")[0] not in others}


def _rank(label: str) -> int:
    name = bare(label)
    if _FOREIGN.match(name):
        return 3
    return 2 if _SCAFFOLD.match(name) else 0 if _NUMBERED.fullmatch(name) else 1


def lesser_contigs(labels: Collection[str]) -> set[str]:
    """Find the unplaced, random, alternate, decoy and viral contigs among a genome's labels.

    Beside numbered chromosomes, that is every other label. Scaffolds count where they are all.
    """
    ranks = {label: _rank(label) for label in autosomes(labels)}
    best = min([2, *ranks.values()])
    return {label for label, rank in ranks.items() if rank > best}


def may_be_sex(labels: list[str], coded: bool) -> list[bool]:
    """Tell which chromosomes may be sex chromosomes under a number or an accession.

    Beyond the human codes, that takes a file with no X by name, which is PLINK's (`coded`) or
    numbers its chromosomes from 1 without a gap.
    """
    names = list(map(bare, labels))
    numbers = {int(name) for name in names if re.fullmatch(r"[0-9]{1,3}", name)}
    last = max(numbers, default=0)
    suspects = set(range(_HUMAN_X, _HUMAN_X + 4)) if last < _HUMAN_X + 4 else set()
    complete = set(range(1, last - 2)) <= numbers
    has_named_x = bool({"X", "Z"} & set(names))
    last_may_be_x = last >= _LEAST_X and last != _HUMAN_X - 1
    if (coded or complete) and last_may_be_x and not has_named_x:
        first = max((x for x in _CODED_X if last - 3 <= x <= last and x in numbers), default=last)
        suspects |= set(range(first, last + 1))
    return [name in map(str, suspects) or _ACCESSION.fullmatch(name) is not None for name in names]
