"""--time sorts, but for the steps back that a real clock takes. Each rule has a near miss."""

import os
import subprocess
import sys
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
MINUTES = times("2024-03-14 08:00", "%F %T", minutes=1)
QUARTERS = times("2024-10-26 00:00", "%F %T", minutes=15)
CLOCKS = {
    "year first": (times("2023-11-05", "%y/%m/%d", days=1), None),
    "day first": (times("2023-11-05", "%d/%m/%y", days=1), None),
    "days of one month or months of one day": (times("2023-11-05", "%m/%d/%Y %R", minutes=9), None),
    "several days without dates": (times("2023-11-05", "%T", minutes=17), None),
    "autumn": (AUTUMN, None),
    "a restart": ([i % 170 / 10 for i in range(300)], None),
    "a restart at another phase": (
        [i * 100 + 12 if i < 170 else i * 100 - 16985 for i in range(300)],
        None,
    ),
    "a clock set anew at each start": (
        times("2024-03-14 08:00", "%F %T", seconds=9)[:150] * 2,
        None,
    ),
    "a flat battery": (
        MINUTES[:100] + times("2000-01-01", "%F %T", minutes=1)[:90] + MINUTES[190:],
        None,
    ),
    "autumn by quarters": (QUARTERS[:108] + QUARTERS[104:296], None),
    "autumn without dates": ([cell[11:] for cell in AUTUMN], None),
    "autumn in a spreadsheet": (
        [f"{45592 + (i - 60 * (i >= 180)) / 1440:.7f}" for i in range(300)],
        None,
    ),
    "working hours": (
        [f"{9 + i % 100 // 20}:{i % 20 * 3:02}:{i // 100 * 7:02}" for i in range(300)],
        None,
    ),
    "a fraction before PM": (
        times("2025-06-17 21:00", "%m/%d/%Y %I:%M:%S.250 %p", minutes=20),
        None,
    ),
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


def in_order(fasteve, cells, order, *flags):
    return estimate(fasteve, np.array(cells)[order], *flags, values=VALUES[order])


@pytest.mark.parametrize("name", ["several days without dates", "autumn", "a restart", "no year"])
def test_the_same_newest_first(fasteve, name):
    cells, form = CLOCKS[name]
    ran = in_order(fasteve, cells, np.arange(300)[::-1], *(["--time-format", form] if form else []))
    assert ran.table["sigma"][0] == SIGMA


LATE = {
    "odd rows after even ones": np.r_[0:300:2, 1:300:2],
    "even rows after odd ones": np.r_[1:300:2, 0:300:2],
    "three turns": np.r_[0:300:3, 1:300:3, 2:300:3],
    "a backfill": np.r_[np.delete(np.arange(300), slice(0, None, 10)), 0:300:10],
    "blocks": np.r_[100:200, 0:100, 200:300],
    "shuffled": np.random.default_rng(0).permutation(300),
}
STEADY = {
    "local": MINUTES,
    "a night in autumn": times("2024-10-27 00:30", "%F %T", minutes=1),
    "a factory date": times("2000-01-01", "%F %T", minutes=1),
    "times of day": [cell[11:] for cell in MINUTES],
    "seconds": list(range(300)),
}


@pytest.mark.parametrize("order", LATE.values(), ids=LATE)
@pytest.mark.parametrize("cells", STEADY.values(), ids=STEADY)
def test_rows_that_came_late_are_sorted(fasteve, cells, order):
    ran = in_order(fasteve, cells, order)
    assert ran.table["sigma"][0] == SIGMA and "steps back" not in ran.err
    assert in_order(fasteve, cells, order, "--window", "1h").table["n"].sum() == 300


TWICE = np.r_[0:170, 0:130]
SORTED_ANYWAY = {
    "an overlap by day": (MINUTES, np.r_[0:200, 141:241]),
    "an overlap in July": (times("2024-07-07 00:00", "%F %T", minutes=1), np.r_[0:180, 120:240]),
    "an overlap of seconds": (list(range(300)), np.r_[0:200, 150:250]),
    "an overlap of times of day": (STEADY["times of day"], np.r_[0:200, 150:250]),
    "autumn in UTC": ([f"{cell}Z" for cell in AUTUMN], np.arange(300)),
    "epoch numbers": ([1_700_000_000 + i for i in range(300)], TWICE),
    "bare dates": (times("2024-01-01", "%F", days=1), TWICE),
    "dates as numbers": (times("2024-01-01", "%Y%m%d", days=1), TWICE),
}


@pytest.mark.parametrize(("cells", "order"), SORTED_ANYWAY.values(), ids=SORTED_ANYWAY)
def test_a_step_back_that_no_clock_takes_is_sorted(fasteve, cells, order):
    cells = np.array(cells)[order]
    ran = estimate(fasteve, cells)
    assert ran.table["sigma"][0] == pytest.approx(fe.std(VALUES[np.argsort(cells, stable=True)]))
    assert "mixes stretches" in ran.err


def test_two_parts_of_an_uneven_series_are_sorted(fasteve, rng):
    seconds = np.cumsum(rng.integers(1, 600, 300)).astype("timedelta64[s]")
    order = np.argsort(rng.random(300) < 0.5, stable=True)
    ran = in_order(fasteve, (np.datetime64("2024-03-14") + seconds).astype(str), order)
    assert ran.table["sigma"][0] == SIGMA


def dates(days):
    return np.array(days, "datetime64[D]").tolist()


MONTHS = np.arange("2001-01", "2026-12", dtype="datetime64[M]")
FIRST = np.datetime64("2024-01-01")
CALENDARS = {
    "days": dates(FIRST + np.arange(300)),
    "working days": dates(np.busday_offset(FIRST, np.arange(300))),
    "weeks": dates(FIRST - 7 * np.arange(300)[::-1]),
    "odd days": dates(FIRST + np.sort(np.random.default_rng(1).choice(700, 300, replace=False))),
    "the 15th of most months": dates(
        np.delete(MONTHS, np.arange(11) * 23) + np.timedelta64(14, "D")
    ),
    "ends of months": dates(MONTHS[1:301] - np.timedelta64(1, "D")),
    "firsts of months": dates(MONTHS[:300]),
}


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d.%m.%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("days", CALENDARS.values(), ids=CALENDARS)
def test_the_set_of_dates_shows_their_form(fasteve, days, form):
    cells = [f"{day:{form}}" for day in days]
    for order in (np.arange(300), np.argsort(cells), LATE["shuffled"]):
        assert in_order(fasteve, cells, order).table["sigma"][0] == SIGMA


def test_a_few_days_are_not_a_few_years(fasteve):
    for form in ("%d/%m/%y %R", "%y/%m/%d %R", "%m/%d/%y %R"):
        table = estimate(fasteve, times("2024-03-05", form, minutes=9), "--window", "1d").table
        assert [start[:10] for start in table["start"]] == ["2024-03-05", "2024-03-06"]


def test_dates_in_doubt_follow_the_rows_unless_those_are_sorted_as_text(fasteve):
    days = [datetime(2024, 1 + i // 12, 1 + i % 12) for i in range(144)]
    cells = [f"{day:%d/%m/%Y}" for day in days]
    ran = in_order(fasteve, cells, np.arange(144))
    assert ran.table["sigma"][0] == pytest.approx(fe.std(VALUES[:144]))
    ran = in_order(fasteve, cells, np.argsort(cells))
    assert (ran.status, "--time-format" in ran.err) == (1, True)


def test_twelve_dates_may_be_days_or_months(fasteve):
    cells = [f"01/{1 + i // 25:02}/2024" for i in range(300)]
    assert estimate(fasteve, cells).table["sigma"][0] == SIGMA
    assert "--time-format" in estimate(fasteve, cells, "--window", "2d").err


@pytest.mark.parametrize("rate", [8, 16, 24, 60, 128, 400])
def test_seconds_that_look_like_a_spreadsheets_days(fasteve, rate):
    cells = [f"{43200 + i / rate:.7f}" for i in range(300)]
    ran = estimate(fasteve, cells, "--window", "500ms")
    assert ran.table["n"][0] == rate // 2 and "taken as seconds" in ran.err


def test_zones_need_no_database(save):
    rows = "".join(f"{t}Z,{v}\n" for t, v in zip(QUARTERS[:299] + MINUTES[:1], VALUES, strict=True))
    script = (
        "import sys; sys.modules['tzdata'] = None; from fastEVE._cli.main import main;"
        "sys.stdout.isatty = lambda: True; sys.exit(main(sys.argv[1:]))"
    )
    flags = ["estimate", save("t,v\n" + rows), "--time", "t", "--window", "1d"]
    ran = subprocess.run(
        [sys.executable, "-c", script, *flags],
        env=os.environ | {"PYTHONTZPATH": ""},
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr
    assert "2024-10-27 00:00:00+00:00" in ran.stdout and "2024-03-14 08:00:00+00:00" in ran.stderr


@pytest.mark.parametrize(("bad", "status"), [(150, 0), (151, 1)])
def test_unreadable_times_are_no_good_lines(fasteve, bad, status):
    ran = estimate(fasteve, MINUTES[:-bad] + ["soon"] * bad, "--skip-bad-lines")
    assert (ran.status, "151 of 300 lines cannot be read" in ran.err) == (status, bool(status))


def test_a_clock_does_not_step_from_one_group_to_the_next(fasteve):
    """Each counter restarts once. The next group's first row is no further restart."""
    counter = CLOCKS["a restart"][0]
    rows = "".join(f"{k},{t},{v}\n" for k in "abc" for t, v in zip(counter, VALUES, strict=True))
    ran = fasteve("estimate", "--time", "t", "--by", "k", stdin=f"k,t,v\n{rows}".encode())
    assert ran.table["sigma"].to_list() == [SIGMA] * 3 and "again in 3 places" in ran.err
