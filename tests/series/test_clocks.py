"""A file that is in order stays in order, however its clock is written."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import fastEVE as fe

VALUES = (9 * np.sin(np.arange(300) / 40) + np.random.default_rng(0).normal(size=300)).round(3)
SIGMA = pytest.approx(fe.std(VALUES))


def times(start, form, **step):
    return [f"{datetime.fromisoformat(start) + i * timedelta(**step):{form}}" for i in range(300)]


def estimate(fasteve, cells, *flags, values=VALUES):
    text = "t,v\n" + "".join(f"{t},{v}\n" for t, v in zip(cells, values, strict=True))
    return fasteve("estimate", "--time", "t", *flags, stdin=text.encode())


AUTUMN = times("2024-10-27 00:30", "%F %T", seconds=47)[:192]
AUTUMN += times("2024-10-27 02:00:24", "%F %T", seconds=47)[:108]
CLOCKS = {
    "year first": (times("2023-11-05", "%y/%m/%d", days=1), None),
    "day first": (times("2023-11-05", "%d/%m/%y", days=1), None),
    "days of one month or months of one day": (times("2023-11-05", "%m/%d/%Y %R", minutes=9), None),
    "several days without dates": (times("2023-11-05", "%T", minutes=17), None),
    "autumn": (AUTUMN, None),
    "a restart": ([i % 170 / 10 for i in range(300)], None),
    "no year": (times("2023-12-20", "%d/%m %R", hours=5), "%d/%m %H:%M"),
    "hours alone": (times("2023-12-20", "%F %H", hours=5), "%Y-%m-%d %H"),
    "elapsed hours": ([f"{i // 2}:{i % 2 * 30:02}:00" for i in range(300)], None),
}


@pytest.mark.parametrize(("cells", "form"), CLOCKS.values(), ids=CLOCKS)
def test_a_file_in_order_keeps_it(fasteve, cells, form):
    ran = estimate(fasteve, cells, *(["--time-format", form] if form else []))
    assert ran.table["sigma"][0] == SIGMA and "moved" not in ran.err


@pytest.mark.parametrize("first", [20, 84], ids=["by day", "at midnight"])
def test_a_swapped_pair_is_put_back_and_counted(fasteve, first):
    order = np.arange(300)
    order[[first, first + 1]] = first + 1, first
    cells = np.array(times("2023-11-05", "%T", minutes=17))
    ran = estimate(fasteve, cells[order], values=VALUES[order])
    assert ran.table["sigma"][0] == SIGMA and "moved 2 rows" in ran.err


def test_windows_of_a_duration_refuse_a_clock_that_steps_back(fasteve):
    ran = estimate(fasteve, AUTUMN, "--window", "1h")
    assert ran.status == 1 and "line 194" in ran.err and "steps back" in ran.err


def test_not_a_time_is_missing(fasteve):
    assert estimate(fasteve, ["NaT", *AUTUMN[:99]], values=VALUES[:100]).table["n"][0] == 99


@pytest.mark.parametrize("origin", [0, 1_700_000_000])
def test_the_edges_of_windows_are_exact(fasteve, origin):
    cells = [f"{origin + i / 100:.2f}" for i in range(300)]
    assert set(estimate(fasteve, cells, "--window", "200ms").table["n"]) == {20}


def test_a_spreadsheets_days(fasteve):
    table = estimate(
        fasteve, [f"{45365 + i / 720:.6f}" for i in range(300)], "--window", "1h"
    ).table
    assert set(table["n"]) == {30} and table["start"][1].startswith("2024-03-14")


def test_a_spreadsheets_times_of_day():
    cells = pl.Series(times("2023-11-05", "1899-12-31 %T", minutes=17)).str.to_datetime()
    assert fe.estimate(pl.DataFrame({"t": cells, "v": VALUES}), time="t")["sigma"][0] == SIGMA
