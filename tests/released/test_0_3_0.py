"""What 0.3.0 added to the promises of 0.2.0."""

import json

import fastEVE as fe
from tests.released.cases import SIGNALS
from tests.released.interface import check_arguments, flags_of
from tests.released.test_0_1_0 import COLUMNS
from tests.released.test_0_2_0 import CALLS, WITH_MEMORY


def test_arguments_and_flags(fasteve):
    check_arguments("estimate", f"{CALLS['estimate']} rows=False")
    assert "--rows" in flags_of(fasteve, "estimate")
    assert {"--skip", "--encoding"} <= flags_of(fasteve, "stream")


def test_the_model_comes_after_the_older_columns(fasteve):
    x = SIGNALS["MA(1)"]
    numbers = "\n".join(map(str, x)).encode()
    table = fasteve("estimate", "--method", "auto", stdin=numbers).table
    assert table.columns == ["column", *COLUMNS, *WITH_MEMORY, "model"]
    line = json.loads(fasteve("stream", "--method", "auto", stdin=numbers).out)
    assert list(line)[-4:] == [*WITH_MEMORY, "model"]
    assert line["model"] == table["model"].item() == fe.fit(x, method="auto").model
