"""Which line names the columns: each sign, and its near miss."""

import numpy as np
import pytest

import fastEVE as fe

X, Y = np.random.default_rng(0).normal(20, [[1], [3]], (2, 150)).round(3)
SIGMAS = [pytest.approx(fe.std(X)), pytest.approx(fe.std(Y))]
COUNTED = [f"{i},{x},{y}" for i, (x, y) in enumerate(zip(X, Y, strict=True))]


def labelled(label):
    return [f"{label(i)},{x},{y}" for i, (x, y) in enumerate(zip(X, Y, strict=True))]


DATED = labelled(lambda i: f"2024-03-14 08:{i // 60:02}:{i % 60:02}")
SYSLOG = labelled(lambda i: f"Mar 14 {i // 60:02}:{i % 60:02}")
KEYED = labelled(lambda i: "ab"[i % 2])
NAMED = labelled(lambda i: chr(97 + i % 26) + chr(97 + i // 26))


def estimate(fasteve, lines, *flags):
    return fasteve("estimate", *flags, stdin="\n".join(lines).encode())


@pytest.mark.parametrize("rows", [COUNTED, DATED], ids=["counted", "dated"])
@pytest.mark.parametrize(
    "head",
    [
        "n,x,y / when,kelvin,ratio",
        "Date,x,y / (local time),(degC),(%)",
        "Timestamp,x,y / datetime,float,double",
        "Zeit,x,y / datetime,float,double",
        "Zeit,x,y / local time,kelvin,ratio",
        "Date,x,y / time,kelvin,ratio",
        "n,x,y / UTC,degree_C,percent / datetime,float,double",
        "time,x,y / Elapsed,Air,Humidity / s,°C,%",
        "n,x,y /  / s,mV,%",
        ",x,y / s,kelvin,ratio",
        "X,x,y,Start,Increment, / Sequence,Volt,Volt,-1.2e-03,4.0e-08",
        ",Room,Room / n,x,y",
        "Site,Room, / n,x,y",
        "TOA5,Mast,1 / n,x,y",
        "Made,2024-03-14,08:00 / n,x,y",
        "user,ann,bob /  / n,x,y",
        "Site,Room A,Room B / time,x,y",
        "Device,ABC,DEF / n,x,y / s,mV,%",
    ],
)
def test_the_line_that_names_the_columns(fasteve, head, rows):
    found = estimate(fasteve, [*head.split(" / "), *rows]).table.tail(2)
    assert (found["column"].to_list(), found["sigma"].to_list()) == (["x", "y"], SIGMAS)


@pytest.mark.parametrize(
    ("head", "column"),
    [
        (["x-axis,1,2", "second,Volt,Volt"], 1),
        (["gain,1,2", "step,left,right"], 0),
        (["gain,1,2", "time,mV,mA"], 0),
        (["gain,2,2", "second,Volt,Volt"], 0),
    ],
)
def test_numbered_channels_are_names_and_settings_are_not(fasteve, head, column):
    assert estimate(fasteve, [*head, *COUNTED], "-c", 2).table["sigma"][0] == SIGMAS[column]


@pytest.mark.parametrize(("rows", "place"), [(SYSLOG, 2), (SYSLOG, 30), (KEYED, 2), (NAMED, 20)])
def test_rows_above_a_message_are_no_settings(fasteve, rows, place):
    ran = estimate(fasteve, [*rows[:place], "", "restart,ERR,ERR", *rows[place:]], "-c", 2)
    assert (ran.status, f'line {place + 2}: "ERR"' in ran.err) == (1, True)


def test_settings_shaped_like_rows_are_still_settings(fasteve):
    ran = estimate(fasteve, ["gain,10.5,20.5", "offset,11.5,12.5", "", "site,x,y", *NAMED])
    assert ran.table["sigma"].to_list() == SIGMAS


@pytest.mark.parametrize("rows", [COUNTED, DATED, SYSLOG])
def test_rows_above_a_header_are_kept(fasteve, rows):
    ran = estimate(fasteve, [*rows[:20], "t,x,y", *rows[20:]], "-c", "x")
    assert (ran.table["sigma"][0], ran.err) == (SIGMAS[0], "")


def test_another_table_above_is_left_out(fasteve):
    ran = estimate(fasteve, ["t,low,high", *COUNTED[:20], "", "t,x,y", *COUNTED], "-c", "x")
    assert ran.table["sigma"][0] == SIGMAS[0] and "21 lines above" in ran.err


def test_a_banner_without_the_separator_gives_way_to_the_line_below(fasteve):
    rows = "".join(f"{i}.5,{i % 7}.25\n" for i in range(40))
    ran = fasteve("estimate", stdin=f"Starting...\nlevel\n{rows}".encode())
    assert ran.table["column"].to_list() == ["level"]
