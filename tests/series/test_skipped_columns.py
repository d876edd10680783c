"""What a column that is skipped says of the rest: that rows are out of order, or several series."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import fastEVE as fe

pytestmark = pytest.mark.filterwarnings("ignore:.*skipped 1 column")
N = 600
NOISE = np.random.default_rng(0).normal(size=N).round(3)
DRIFT = NOISE + 30 * np.sin(np.arange(N) / 300)
ROWS = np.arange(N)
SHUFFLED = np.random.default_rng(1).permutation(N)


def times(form="%FT%TZ", minutes=5):
    start = datetime(2024, 3, 1)
    return np.array([f"{start + timedelta(minutes=minutes * i):{form}}" for i in range(N)])


@pytest.fixture(params=["csv", "csv -c", "ndjson -c", "json", "parquet -c"])
def note(request, fasteve, tmp_path):
    kind, _, named = request.param.partition(" ")

    def of(columns, *flags, order=ROWS):
        getattr(pl.DataFrame(columns)[order], f"write_{kind}")(tmp_path / "table")
        ran = fasteve("estimate", "table", *["-c", "x"] * bool(named), *flags)
        return ran.table.filter(column="x")["note"][0] or ""

    return of


FORMS = {
    "ISO": times(),
    "day first": times("%d/%m/%Y %H:%M", 200),
    "American": times("%m/%d/%Y %I:%M %p", 47),
    "dates": times("%d.%m.%Y", 1440),
    "names": times("%d %b %Y", 1440),
    "times of day": times("%T", 1),
    "typed": pl.Series(times("%F %T")).str.to_datetime(),
    "epoch": 1_700_000_000 + 60 * ROWS,
}


@pytest.mark.parametrize("cells", FORMS.values(), ids=FORMS)
def test_times_far_out_of_order(note, cells):
    columns = {"time": cells, "x": DRIFT}
    assert note(columns, order=SHUFFLED).split(";")[0].endswith("use --time time")
    for order in (ROWS, ROWS[::-1], ROWS ^ 1):
        assert "--time" not in note(columns, order=order)
    assert "out of the order" not in note(columns, "--time", "time", order=SHUFFLED)


@pytest.mark.parametrize("days", [150, N])
def test_dates_that_were_sorted_as_text(note, days):
    dates = FORMS["dates"]
    assert "--time" in note({"t": dates, "x": DRIFT}, order=dates[:days].argsort())


def test_disorder_below_the_first_rows(fasteve):
    table = pl.DataFrame({"t": times(), "x": DRIFT})[np.r_[:200, SHUFFLED[SHUFFLED >= 200]]]
    assert "--time" in fasteve("estimate", stdin=table.write_csv().encode()).out


@pytest.mark.parametrize(
    "columns",
    [
        {"date": times("%F", 480), "time": times("%R", 480)},
        {"time": times("%R", 200)},
        {"seen": times(), "born": times()[SHUFFLED]},
        {"date": times("%F", 1), "response time": SHUFFLED},
    ],
    ids=["date and time", "times of day", "other times", "a duration"],
)
def test_sound_logs_have_no_note_on_time(note, columns):
    assert "--time" not in note(columns | {"x": NOISE})


def test_each_key_has_its_own_order(note):
    columns = {"k": ["a", "b"] * (N // 2), "t": times(), "x": NOISE}
    one_is_late = np.where(ROWS % 2, (ROWS + N // 2) % N, ROWS)
    assert not note(columns, "--by", "k", order=one_is_late)
    assert "--time" in note(columns, "--by", "k", order=SHUFFLED)


HALVES = np.repeat(["hall", "tank"], N // 2)
LATE = ROWS >= N // 2


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize(
    "x", [NOISE + 500 * LATE, NOISE + 5 * LATE, NOISE * (1 + LATE)], ids=["far", "near", "louder"]
)
def test_blocks_that_differ(note, x):
    for order in (ROWS, ROWS[::-1]):
        found = note({"room": HALVES, "x": x}, order=order)
        assert found.split(";")[0].endswith("use --by room")
    assert not note({"room": HALVES, "x": x}, "--by", "room")


@pytest.mark.parametrize(
    "columns",
    [
        {"shift": HALVES, "x": NOISE},
        {"shift": HALVES, "x": DRIFT},
        {"shift": HALVES, "x": NOISE + ROWS},
        {"shift": HALVES, "x": NOISE.round()},
        {"shift": HALVES, "x": NOISE + 9 * (ROWS > 200)},
        {"unit": ["mV"] * N, "x": NOISE + 9 * LATE},
        {"day": np.repeat(["2024-03-01", "2024-03-02"], N // 2), "x": NOISE + 9 * LATE},
        {"status": np.where(ROWS == N // 2, "warn", "ok"), "x": NOISE + 9 * LATE},
    ],
    ids=["alike", "drift", "ramp", "rounded", "elsewhere", "one label", "dates", "a lone label"],
)
def test_sound_logs_have_no_note_on_keys(note, columns):
    assert "--by" not in note(columns)


def test_blocks_within_a_key(note):
    columns = {"site": HALVES, "what": ["flow", "level"] * 2, "x": NOISE + 50 * (ROWS // 150 % 2)}
    assert "--by what" in note(columns | {"what": np.repeat(columns["what"], 150)}, "--by", "site")


def test_only_the_columns_that_differ_are_noted():
    found = fe.estimate(pl.DataFrame({"room": HALVES, "x": NOISE + 9 * LATE, "y": NOISE}))
    assert found["note"].to_list()[1] is None and 'by="room"' in found["note"][0]


@pytest.mark.parametrize("border", [77, 12_345, 49_900])
def test_a_border_in_a_long_table(rng, border):
    is_late = np.arange(50_000) >= border
    columns = {"room": np.where(is_late, "a", "b"), "x": rng.normal(9 * is_late)}
    assert 'by="room"' in fe.estimate(pl.DataFrame(columns))["note"].item()
