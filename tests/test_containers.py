"""The table of what each container offers, against the containers and against the manual."""

from pathlib import Path

import dask.array as da
import numpy as np
import pytest

import fastEVE as fe
from fastEVE._estimators.containers import SUPPORT, Containers, Support
from fastEVE._option_values import METHODS

WAYS_IN = {
    "dask_array": [lambda x, **o: fe.var(da.from_array(x, chunks=1700), **o).compute()],
    "accumulator": [
        lambda x, **o: fe.Accumulator(**o).update(x[:99]).update(x[99:]).var(),
        lambda x, **o: fe.Streams(**o).update([7] * len(x), x).var(7),
    ],
    "window": [
        lambda x, **o: fe.rolling_var(x, len(x), **o)[0],
        lambda x, **o: fe.RollingWindow(len(x), **o).update(x)[0],
        lambda x, **o: fe.Streams(len(x), **o).update([7] * len(x), x).var(7),
    ],
}


@pytest.mark.parametrize("container", Containers._fields)
@pytest.mark.parametrize("argument", SUPPORT, ids=str)
def test_each_container_does_what_the_table_says(argument, container, rng):
    time = np.arange(5000)
    x = rng.normal(size=5000) + 12 * (time // 250 % 2) + 40 * (time % 900 == 77)
    options = dict([argument])
    support = getattr(SUPPORT[argument], container)
    for variance_of in WAYS_IN[container]:
        if support is Support.REFUSED:
            with pytest.raises(ValueError, match=f"{argument[0]}='{argument[1]}' needs all the"):
                variance_of(x, **options)
            continue
        difference = abs(variance_of(x, **options) / fe.var(x, **options) - 1)
        assert difference < {Support.SAME: 1e-9, Support.BY_BLOCKS: 0.03}[support]


def test_the_manual_has_the_table():
    assert {value for name, value in SUPPORT if name == "method"} == set(METHODS)
    rows = [
        f'| `{name}="{value}"` | {" | ".join(support.value for support in row)} |'
        for (name, value), row in SUPPORT.items()
    ]
    manual = Path(__file__).parents[1] / "docs/reference/library.md"
    assert "\n".join(rows) in manual.read_text(encoding="utf-8")
