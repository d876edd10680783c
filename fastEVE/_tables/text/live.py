"""Numbers from a pipe, as soon as they arrive."""

import codecs
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from ..._typing import Floats
from ..hints import Hints
from ..log import InputError, Log
from ..values.numbers import Numbers, complaint
from .decoding import marked_encoding

_READ, _LONGEST_TOKEN = 2**20, 1000
_BLANKS = " \t\r\n"


def _texts(pipe: Any, log: Log) -> Iterator[str]:
    """Yield what has arrived, up to its last blank: the rest may be half a number."""
    block = pipe.read1(_READ)
    decoder = codecs.getincrementaldecoder(marked_encoding(block[:256]) or "utf-8-sig")(
        "backslashreplace"
    )
    rest = ""
    while block:
        text = rest + decoder.decode(block)
        end = max(map(text.rfind, _BLANKS)) + 1
        yield text[:end]
        if len(rest := text[end:]) > _LONGEST_TOKEN:
            raise log.error(
                f"a token is longer than {_LONGEST_TOKEN} characters; separate numbers by blanks "
                "or line ends"
            )
        block = pipe.read1(_READ)
    yield rest + decoder.decode(b"", final=True)


def live_numbers(pipe: Any, hints: Hints, log: Log) -> Iterator[Floats]:
    """Yield the numbers between blanks. The values before a stray token come before its error."""
    numbers, line = Numbers(hints, grouping=False), 1

    def complain(index: int, fault: str) -> InputError:
        start = list(re.finditer(f"[^{_BLANKS}]+", text))[index].start()
        return log.error(
            complaint(tokens[index], None, fault), f"line {line + text.count(chr(10), 0, start)}"
        )

    for text in _texts(pipe, log):
        if text.strip(_BLANKS):
            tokens = pl.Series([text]).str.extract_all(f"[^{_BLANKS}]+").explode()
            values, strays = numbers.convert(tokens, complain)
            yield values[: strays[0] if len(strays) else None]
            if len(strays):
                raise complain(int(strays[0]), numbers.stray(tokens[int(strays[0])]))
        line += text.count("\n")
