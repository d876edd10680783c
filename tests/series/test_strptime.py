"""Where `--time-format` must not follow chrono: years, fractions and the names of zones."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import fastEVE as fe

X = np.random.default_rng(0).normal(size=120)


def span(times, form, written=None):
    """Return the first and the last time that were read. Any warning is an error."""
    cells = [time if isinstance(time, str) else time.strftime(written or form) for time in times]
    found = fe.estimate(pl.DataFrame({"t": cells, "v": X}), time="t", time_format=form, window=120)
    assert found["sigma"].item() == pytest.approx(fe.std(X))
    return found.select("start", "end").row(0)


def every(start, **step):
    return [start + i * dt.timedelta(**step) for i in range(120)]


def test_a_year_has_four_digits():
    with pytest.raises(ValueError, match="%y two"):
        span(every(dt.datetime(2024, 1, 1), days=1), "%d/%m/%Y", "%d/%m/%y")


@pytest.mark.parametrize("form", ["%b %d %H:%M", "%j %H:%M"])
@pytest.mark.parametrize("start", [(2022, 12), (2023, 12), (2023, 1), (2024, 1), (2024, 12)])
def test_dates_without_a_year_have_no_false_leap_day(form, start):
    first, last = span(every(dt.datetime(*start, 20, 6), days=1), form)
    assert last - first == dt.timedelta(days=119)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M.%f", "%H:%M,%f"])
def test_a_fraction_after_the_minutes_keeps_the_time(form):
    first, last = span(every(dt.datetime(2024, 3, 1, 10, 0, 0, 500_000), minutes=1), form)
    assert (first.hour, first.microsecond, last.hour, last.minute) == (10, 500_000, 11, 59)


def autumn(summer, winter):
    return [f"2024-10-27 02:{i % 60:02} {summer if i < 60 else winter}" for i in range(120)]


@pytest.mark.parametrize(
    ("zones", "hour"),
    [(("CEST", "CET"), 0), (("CDT", "CST"), 7), (("BST", "GMT"), 1), (("+02", "+01"), 0)],
)
def test_the_names_of_zones_are_honoured(zones, hour):
    first, last = span(autumn(*zones), "%Y-%m-%d %H:%M %Z")
    assert first == dt.datetime(2024, 10, 27, hour, tzinfo=dt.UTC)
    assert last - first == dt.timedelta(minutes=119)


def test_an_unknown_zone_is_named():
    with pytest.raises(ValueError, match="row 1.*the zone XST"):
        span(autumn("XST", "CET"), "%Y-%m-%d %H:%M %Z")
    with pytest.warns(RuntimeWarning, match='"IST" gives no offset'):
        first, _ = span(every(dt.datetime(2024, 3, 1), minutes=1), "%F %R %Z", "%Y-%m-%d %H:%M IST")
    assert first == dt.datetime(2024, 3, 1)
