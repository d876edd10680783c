"""`--time-format` means what it does to strptime, and has chrono's further directives."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import polars as pl
import pytest

import fastEVE as fe
from fastEVE._tables.values.time_format import TimeFormat

START = datetime(1969, 1, 6, tzinfo=timezone(timedelta(hours=5, minutes=30)))
TIMES = [
    START + timedelta(seconds=seconds, milliseconds=int(seconds) % 1000)
    for seconds in np.random.default_rng(0).integers(99 * 365 * 86_400, size=300).tolist()
] + [START]


def parsed(form, cells):
    times = TimeFormat(form).parse(pl.Series(cells))
    return (times.dt.replace_time_zone(None) if times.dtype == pl.Datetime else times).to_list()


def by_strptime(form, cell):
    time = datetime.strptime(cell, form)
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


@pytest.mark.parametrize(
    "form",
    [
        *("%x %X", "%c", "%x", "%Y", "%Y-%m", "%B %Y", "%Y%m%d%H", "%y%m%d %H%M%S", "%Y-%j %H"),
        *("%G-W%V-%u", "%G %V %a %X", "%Y %U %w", "%Y %W %A %H:%M", "%A, %d %B %Y %I:%M %p"),
        *("%Y-%m-%d %I:%M", "%Y-%m-%d %H:%M %p", "%Y-%m-%d %M:%S", "%%Y %Y-%m-%d", "%Y-%m-%d %z"),
        *(f"%Y-%m-%d %H:%M:%S{mark}%f" for mark in (".", ",", ":", "_", " ", "")),
        *("%Y%m%d%H%M%S%f", "%d %b %Y %X,%f%z", "%X:%f %x", "%Y-%m-%dT%H:%M:%S%z"),
    ],
)
@pytest.mark.parametrize("digits", [3, 6])
def test_as_strptime_reads_it(form, digits):
    cells = [t.strftime(form.replace("%f", f"{t.microsecond:06}"[:digits])) for t in TIMES]
    assert parsed(form, cells) == [by_strptime(form, cell) for cell in cells]


@pytest.mark.parametrize(
    ("form", "cell", "expected"),
    [
        ("%v %T", "8-Jul-2001 00:34:59", "2001-07-08 00:34:59"),
        ("%+", "2001-07-08T00:34:59.02+09:30", "2001-07-07 15:04:59.02"),
        ("%+", "2001-07-08T00:34:59Z", "2001-07-08 00:34:59"),
        ("%-d/%-m/%-Y %-H:%M", "8/7/2001 3:04", "2001-07-08 03:04"),
        ("%#d.%#m.%Y", "8.7.2001", "2001-07-08"),
        ("%-d/%-m %k:%M", "29/2 3:04", "2000-02-29 03:04"),
        ("%a %h %e %R", "Mon Jul  8 00:34", "2000-07-08 00:34"),
        ("%D %r", "07/08/01 12:34:59 AM", "2001-07-08 00:34:59"),
        ("%F%t%l%P", "2001-07-08\t3pm", "2001-07-08 15:00"),
        ("%C%y-%m-%d", "2069-07-08", "2069-07-08"),
        ("%g-%V", "25-01", "2024-12-30"),
        ("%Y-%W", "2024-10", "2024-03-04"),
        ("%Y-%U", "2024-10", "2024-03-10"),
        ("%s", "994518299", "2001-07-07 15:04:59"),
        ("%s.%f", "994518299.5", "2001-07-07 15:04:59.5"),
        ("%F %T%.3f %:z", "2001-07-08 00:34:59.026 +01:00", "2001-07-07 23:34:59.026"),
        ("%F %T,%3f %Z", "2001-07-08 00:34:59,026 UTC", "2001-07-08 00:34:59.026"),
        ("%F %T,%f", "2001-07-08 00:34:59,026490000", "2001-07-08 00:34:59.02649"),
        ("%F %T.%f", "2001-07-08 00:34:59", "2001-07-08 00:34:59"),
    ],
)
def test_beyond_strptime(form, cell, expected):
    assert parsed(form, [cell, None, "soon"]) == [datetime.fromisoformat(expected), None, None]


@pytest.mark.parametrize("form", ["%X", "%I.%M %p", "%M:%S,%f", "%H", "%X%z"])
def test_times_of_day(form):
    cells = [time.strftime(form) for time in TIMES]
    assert parsed(form, cells) == [datetime.strptime(cell, form).time() for cell in cells]


@pytest.mark.parametrize("form", ["%Y-%i", "%Y %", "%d %H:%M", "%Y-%V", "%G-%m-%d", "%Y Q%q"])
def test_a_form_that_gives_no_time_is_a_wrong_call(fasteve, form):
    ran = fasteve("estimate", "--time", "t", "--time-format", form, stdin=b"t,x\n1,2\n")
    assert ran.status == 2 and "time_format" in ran.err


@pytest.mark.parametrize("form", ["%x %X", "%c", "%Y-%m-%d %H:%M:%S,%f"])
def test_rows_are_sorted_by_the_whole_time(fasteve, rng, form):
    x = rng.normal(np.arange(len(TIMES)) // 30)
    rows = [f"{time:{form}}\t{value}\n" for time, value in zip(sorted(TIMES), x, strict=True)]
    content = "t\tx\n" + "".join(rng.permutation(rows))
    ran = fasteve("estimate", "--time", "t", "--time-format", form, stdin=content.encode())
    assert ran.table["sigma"].item() == pytest.approx(fe.std(x))
