"""Groups, times, windows and DataFrames."""

import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import fastEVE as fe

RNG = np.random.default_rng(0)
TIMES = [datetime(2024, 1, 12, 22) + timedelta(minutes=i // 2) for i in range(480)]
X = (RNG.normal(size=480) * np.tile([0.1, 0.5], 240) + np.tile([20, 60], 240)).round(4)
LONG = pl.DataFrame({"time": TIMES, "sensor": ["b", "NA"] * 240, "value": X})
SIGMAS = [fe.std(X[::2]), fe.std(X[1::2])]
SHUFFLED = LONG.sample(fraction=1, shuffle=True, seed=1)


@pytest.mark.usefixtures("chunking")
def test_groups(fasteve, save):
    path = save(pl.concat([LONG, LONG.head(3).with_columns(sensor=pl.lit("007"))]).write_csv())
    ran = fasteve("estimate", path, "--by", "SENSOR", "-o", "t.parquet")
    found = pl.read_parquet("t.parquet")
    assert ran.status == 0 and found.columns[-3:] == ["note", "file", "sensor"]
    assert found["sensor"].to_list() == ["b", "NA", "007"]
    assert found["sigma"].to_list() == [*map(pytest.approx, SIGMAS), None]
    assert found["note"].to_list() == [None, None, "too short: K=10 needs 20 values"]
    for flags in ([], ["-c", "value"]):
        assert "use --by sensor" in fasteve("estimate", path, *flags).table["note"][0]


def test_several_keys_and_a_key_named_like_a_column():
    frame = LONG.select("value", file="sensor", half=pl.int_range(480) // 240)
    found = fe.estimate(frame, by=["half", "file"], K=[5, 10])
    assert found.select("half", "by_file", "K").rows()[:5] == [
        (0, "b", 5),
        (0, "b", 10),
        (0, "NA", 5),
        (0, "NA", 10),
        (1, "b", 5),
    ]
    assert found["sigma"][-1] == pytest.approx(fe.std(X[241::2]))


FORMS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%S%.3fZ",
    "%Y-%m-%d %H:%M:%S+00:00",
    "%d.%m.%Y %H:%M",
    "%-m/%-d/%Y %-I:%M:%S %p",
    "%Y/%m/%d %H:%M:%S",
    "%d %b %Y %H:%M",
    "%b %d, %Y %H:%M",
    "%s",
]


@pytest.mark.filterwarnings("ignore:.*taken as seconds", "ignore:.*sorting by")
@pytest.mark.parametrize("form", FORMS)
def test_times_as_people_write_them(save, form):
    path = save(SHUFFLED.with_columns(pl.col("time").dt.strftime(form)).write_csv())
    found = fe.estimate(path, by="sensor", time="time", window="1h").filter(sensor="b")
    assert_allclose(found["sigma"], fe.std(X[::2].reshape(4, 60)))
    assert found["end"][:-1].equals(found["start"][1:])


def test_a_log_of_times_of_day_passes_midnight(save):
    path = save(LONG.with_columns(pl.col("time").dt.time().cast(str)).write_csv())
    found = fe.estimate(path, by="sensor", time="time", window="2h")
    assert [start.hour for start in found["start"]] == [22, 0] * 2
    assert found["sigma"][1] == pytest.approx(fe.std(X[240::2]))


def test_a_day_that_could_be_a_month_is_not_guessed(save):
    days = [datetime(2000 + i // 12, i % 3 + 1, i // 3 % 4 + 1) for i in range(48)]
    days[:2] = days[1::-1]  # Now neither reading leaves the file in order.
    path = save(
        pl.DataFrame({"day": [day.strftime("%d/%m/%Y") for day in days], "x": X[:96:2]}).write_csv()
    )
    with pytest.raises(ValueError, match="day or the month first.*--time-format"):
        fe.estimate(path, time="day")
    with pytest.warns(RuntimeWarning, match="large gap|sorting by"):
        found = fe.estimate(path, time="day", time_format="%d/%m/%Y", K=3)
    assert found["sigma"][0] == pytest.approx(fe.std(X[:96:2][np.argsort(days)], K=3))


def test_repeats_gaps_and_faults_in_time(fasteve, save):
    rows = LONG.filter(sensor="b").drop("sensor")
    ran = fasteve(
        "estimate",
        save(pl.concat([rows[:100], rows[99:100], rows[160:]]).write_csv() + ",5\n"),
        "--time",
        "time",
    )
    assert "1 repeated time" in ran.table["note"][0] and ran.table["n"][0] == 181
    assert "1 large gap, the widest from 2024-01-12 23:39:00 to 2024-01-13 00:40:00" in ran.err
    assert "left out 1 row without a time" in ran.err
    ran = fasteve("estimate", save(rows.write_csv() + "noon,5\n"), "--time", "time")
    assert (ran.status, 'line 242: "noon" in column "time"' in ran.err) == (1, True)
    for flags in ("--window 1h", "--time time --window 1x", "--time time --window 1h --step 5"):
        assert fasteve("estimate", "in.txt", *flags.split()).status == 2


@pytest.mark.filterwarnings("ignore:the DataFrame")
@given(
    st.lists(st.integers(-50, 200), min_size=1, max_size=40), st.integers(1, 40), st.integers(1, 40)
)
def test_durations_against_a_plain_loop(ticks, length, step):
    frame = pl.DataFrame({"t": ticks * 2, "k": [0] * len(ticks) + [1] * len(ticks), "x": 1.0})
    expected = []
    for start in range(min(ticks) // step * step, max(ticks) + 1, step):
        if count := sum(start <= tick < start + length for tick in ticks):
            expected.append((start, start + length, count))
        if start + length > max(ticks):
            break
    found = fe.estimate(frame, by="k", time="t", window=f"{length}s", step=timedelta(seconds=step))
    assert found.select("start", "end", "n").rows() == expected * 2


def test_windows_by_count_and_their_plot(fasteve, save):
    path = save(LONG.write_csv())
    table = fasteve("estimate", path, "--by", "sensor", "--window", 100, "--step", 50).table
    assert table.select("start", "end").rows() == [(1, 100), (51, 150), (101, 240)] * 2
    assert table["sigma"][2] == pytest.approx(fe.std(X[200::2]))
    for flags in (
        ["--time", "time", "--window", "30m"],
        ["--window", 40],
        ["--memory", 2, "-K", "6,8"],
    ):
        assert fasteve("estimate", path, "--by", "sensor", "--plot", "t.png", *flags).status == 0
        assert imread("t.png").std() > 0


def test_clocks_and_counters_keep_their_rows(rng):
    noise, steps = rng.normal(size=200), np.arange(200)
    frame = pl.DataFrame(
        {
            "i": steps,
            "left": 9 - steps / 7,
            "year": 1990 + steps // 4,
            "time": steps + noise / 20,
            "ramp": 10 * steps + noise,
            "x": noise,
            "flat": 1.0,
        }
    )
    notes = fe.estimate(frame)["note"].fill_null("")
    assert notes.str.contains("a clock or a counter").to_list() == [True] * 4 + [False] * 3


@pytest.mark.filterwarnings("ignore:.*sorting by")
def test_every_source_gives_the_same_table(save, tmp_path):
    options = {"by": "sensor", "time": "time", "window": "2h", "memory": 1}
    expected = fe.estimate(SHUFFLED, **options).drop("file")
    SHUFFLED.write_parquet(parquet := tmp_path / "t.parquet")
    table = pd.DataFrame(SHUFFLED.to_dict(as_series=False))
    sources = [
        table,
        table.astype({"sensor": "category", "value": "Float64"}).set_index("time"),
        SHUFFLED.lazy(),
        parquet,
    ]
    sources += [
        save(SHUFFLED.write_csv(), "d/a.csv").parent,
        save(SHUFFLED.write_ndjson(), "b"),
        save(SHUFFLED.write_json(), "c"),
    ]
    for source in sources:
        assert_frame_equal(
            fe.estimate(source, **options).drop("file"), expected, check_dtypes=False
        )
    with pytest.raises(TypeError, match="var and fit take arrays"):
        fe.estimate(X)


def test_large_integers_in_a_frame_keep_their_digits(rng):
    small = rng.integers(0, 9, 100)
    frame = pl.DataFrame({"x": [None, *(small + 2**60).tolist()]})
    assert fe.estimate(frame)["sigma"][0] == pytest.approx(fe.std(small))


VALUES = X[:120:2].tolist()
DOCUMENTS = {
    "column_1": VALUES,
    "v": [{"t": "x", "v": value} for value in VALUES],
    "a.b": [{"a": {"b": value}} for value in VALUES],
    "series[0].raw": {"name": "n", "size": [1, 2], "series": [{"label": "x", "raw": VALUES}]},
    "data.column_2": {"data": [["x", value] for value in VALUES]},
    "level": {"level": dict(enumerate(VALUES))},
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("name", "document"), DOCUMENTS.items(), ids=DOCUMENTS)
def test_json(fasteve, name, document, encoding):
    ran = fasteve("estimate", stdin=json.dumps(document, indent=1).encode(encoding))
    assert ran.table.select("column", "n", "sigma").rows() == [
        (name, 60, pytest.approx(fe.std(VALUES)))
    ]


def test_json_of_several_lengths_with_gaps_and_faults(fasteve):
    document = {
        "a": [None, float("nan"), *VALUES],
        "b": {"c": VALUES[:30]},
        "d": [*VALUES[:40], "x"],
    }
    ran = fasteve("estimate", stdin=json.dumps(document).encode())
    assert ran.table.select("column", "n", "missing").rows() == [("a", 60, 2), ("b.c", 30, 0)]
    assert (ran.status, 'row 41: "x" in column "d"' in ran.err) == (1, True)
    assert fasteve("estimate", "-c", "c", stdin=json.dumps(document).encode()).table[
        "n"
    ].to_list() == [30]
    for content, words in (
        (b"[" * 10**5, "limit of 32"),
        (b'{"a": 1}\n{"a" 2}\n', "line 2.*JSON"),
        (b'{"a": 1}', "JSON holds no"),
    ):
        assert pl.Series([fasteve("estimate", stdin=content).err]).str.contains(words).item()


@pytest.mark.parametrize("name", ["named.jsonl", "array.json", "nested.json"])
def test_the_reported_documents(fasteve, shared, name):
    assert fasteve("estimate", shared / "reports/series" / name).table["sigma"].round(
        6
    ).to_list() == [1.211556]


def test_the_reported_tables(fasteve, shared, monkeypatch):
    monkeypatch.chdir(shared / "reports/series")
    assert fasteve("estimate", "long_keyed.csv", "--by", "sensor").table["sigma"].round(
        6
    ).to_list() == [0.088992, 0.503241]
    ran = fasteve(
        "estimate", "long_keyed.csv", "mixed_label.csv", "par1.csv", "period.parquet", "spill.xlsx"
    )
    assert ran.table["column"].to_list()[:5] == ["value", "pace", "PAR1", "PAR2", "a"]
    assert "--by sensor" in ran.table["note"][0] and ran.table["file"][-1] == "spill.xlsx"
    assert ran.err.count("error") == 1 and "-c" in ran.err


@pytest.mark.parametrize("twin", ["Süd", "süd.", "su\u0308d", "\uff53üd"])
def test_keys_that_look_alike_are_reported(tmp_path, twin):
    rows = [f"{key},{i * i % 7}" for i in range(30) for key in ("süd", twin, "nord")]
    (path := tmp_path / "a.csv").write_text("\n".join(["site,value", *rows]), "utf-8")
    with pytest.warns(match="keys look alike"):
        assert fe.estimate(path, by="site")["site"].to_list() == ["süd", twin, "nord"]


@pytest.mark.filterwarnings("ignore:.*seems to give units")
@pytest.mark.parametrize("units", [[], [";;mV"], [";;-"]])
@pytest.mark.parametrize("thousands", [" ", "\u00a0", "\u202f"])
def test_grouped_digits_beside_text(tmp_path, rng, thousands, units):
    x = (1200 + rng.normal(size=50)).round(3)
    cells = [f"{value:,}".replace(",", thousands).replace(".", ",") for value in x]
    rows = [f"2024-03-01 00:{i:02}:00;north;{cell}" for i, cell in enumerate(cells)]
    (path := tmp_path / "a.csv").write_text("\n".join(["time;site;value", *units, *rows]), "utf-8")
    assert fe.estimate(path, by="site", time="time")["sigma"].item() == pytest.approx(fe.std(x))
