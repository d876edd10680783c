"""A note appears where the data break the model, and only there; and its advice works."""

import re
import warnings

import numpy as np
import pytest

import fastEVE as fe
from bench.accuracy import signals

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")
RULES = [10, "auto", "tuned"]


def share(x, words="", **options):
    return np.mean([note is not None and words in note for note in fe.fit(x, **options).note])


@pytest.fixture
def levels(rng):
    return signals.steps(500, 1000, 10, 20, 3, rng)


@pytest.mark.parametrize("K", RULES)
def test_sound_data_get_none(K, rng, levels):
    batches = [fe.simulate.scenario(name, replicates=500, seed=2) for name in fe.simulate.SCENARIOS]
    batches += [rng.poisson(mean * 1.5**levels) for mean in (0.01, 0.3, 3, 100)]
    batches += [np.round((levels + rng.normal(size=levels.shape)) / step) for step in (1, 3, 6)]
    batches += [10 * levels + rng.normal(size=levels.shape)]
    assert max(share(x, K=K) for x in batches) <= 0.02
    assert share(levels, K=K) == 1  # Without noise, sigma is 0 for values that differ.


@pytest.mark.parametrize("K", [*RULES, 5, 25])
def test_correlation_and_drift_get_one(K, rng, levels):
    responses = [*map(signals.autoregressive, (-0.3, 0.4, 0.7)), signals.FILTERS["mean of 4"][0]]
    for response in responses:
        x = signals.filtered(response, 200, 5000, rng) + signals.steps(200, 5000, 20, 60, 3, rng)
        assert share(x, 'try method="auto"', K=K) >= 0.95
    for slope in (0.7, 2, 50):
        x = levels + rng.normal(size=levels.shape) + slope * np.arange(1000)
        assert (
            share(
                x, 'the mean drifts, which biases sigma, usually downwards: try method="auto"', K=K
            )
            >= 0.95
        )
    assert share(x, trend=True) <= 0.02


def test_under_a_model_what_it_cannot_cover_gets_one(rng, levels):
    white, slow = rng.normal(size=levels.shape), signals.autoregressive(0.97)
    assert share(white + 2 * np.arange(1000), "drifts", memory="auto") >= 0.95
    assert share(signals.filtered(slow, 100, 50_000, rng), "autocorrelation", memory="auto") >= 0.95
    correlated = signals.filtered(signals.autoregressive(0.6), 200, 5000, rng)
    assert share(correlated, '"auto", without `trend`', trend=True) >= 0.95
    assert share(correlated, "without `trend` or `K`", trend=True, K="auto") >= 0.9
    assert share(correlated, "bends past lag 1", memory=1) >= 0.9
    found = fe.fit(fe.simulate.scenario("S3-G", replicates=500, seed=1), memory="auto")
    assert np.mean([note is not None for note in found.note] | (abs(found.sigma - 1) < 0.1)) >= 0.97


@pytest.mark.parametrize("K", RULES)
@pytest.mark.parametrize(
    "places", [slice(7, None, 400), slice(None, None, 5), slice(900, 950), slice(3000)], ids=str
)
@pytest.mark.parametrize(("code", "dtype"), [(-999, "f8"), (0, "i4"), (-99.9, "f4"), (65535, "u2")])
def test_a_code_for_missing_is_named(rng, K, places, code, dtype):
    x = (500 + 3 * rng.normal(size=5000)).astype(dtype)
    x[places] = code
    assert f"the value {code} occurs" in fe.fit(x, K=K).note


@pytest.mark.parametrize("K", RULES)
@pytest.mark.parametrize(("n", "spikes"), [(60, 1), (1000, 4), (200_000, 500)])
def test_spikes_are_noted_and_dropping_them_cures_it(rng, K, n, spikes):
    x = rng.normal(size=n)
    x[rng.choice(n, spikes, replace=False)] += rng.uniform(30, 60, spikes)
    assert "a few values dominate" in fe.fit(x, K=K).note
    assert fe.fit(x, K=K, outliers="drop").note is None


def test_a_stream_notes_what_its_sums_show(rng):
    x = rng.normal(size=2000)
    assert fe.Accumulator().update(x).fit().note is None
    assert "drifts" in fe.Accumulator().update(x + np.arange(2000)).fit().note
    x[50] = 100
    assert "a few values" in fe.Accumulator().update(x).fit().note


def test_a_kurtosis_under_one_is_not_reported_and_widens_the_interval(rng):
    x = rng.normal(size=(300, 2000))
    calm = fe.fit(x)
    x[:, 1000:1015] += 35 * np.hanning(15)
    found = fe.fit(x)
    assert not (found.kurtosis < 1).any() and np.isnan(found.kurtosis).mean() > 0.9
    assert not (found.stderr / found.variance < calm.stderr / calm.variance).any()
    assert all(found.note)


def test_var_gains_no_warning(rng):
    assert fe.var(signals.filtered(signals.autoregressive(0.5), 1, 5000, rng)[0]) < 0.8


@pytest.mark.parametrize("name", ["father", "offspring"])
@pytest.mark.parametrize("K", RULES)
def test_the_penncnv_examples_get_none(shared, name, K):
    assert fe.scan(shared / f"penncnv/{name}.txt", K=K)["note"].is_null().all()


def advised_flags(note):
    return re.search(r"(?:try|use) (-[^,;]*)", note)[1].split()


@pytest.mark.parametrize("name", ["filtered.csv", "ramp.csv", "seasonal.csv", "seasonal12.csv"])
def test_following_the_advice_cures_the_reported_series(fasteve, shared, name):
    path = shared / "reports/series" / name
    flags = advised_flags(fasteve("estimate", path).table["note"][0])
    assert flags == ["--method", "auto"]
    cured = fasteve("estimate", path, *flags).table.row(0, named=True)
    assert cured["ci_low"] < 1 < cured["ci_high"] < 1.5 * cured["ci_low"] and cured["note"] is None


def test_a_reported_burst(fasteve, shared):
    row = fasteve("estimate", shared / "reports/series/burst_narrow_ci.txt").table.row(
        0, named=True
    )
    assert "a few values" in row["note"] and row["ci_low"] < 34 < row["ci_high"]


@pytest.mark.parametrize(
    ("fault", "options", "argument", "flag"),
    [
        ("code", {}, 'na="-999"', "--na=-999"),
        ("spikes", {}, 'outliers="drop"', "--drop-outliers"),
        ("steps", {}, 'method="auto"', "--method auto"),
        ("slow noise", {"method": "auto"}, "try K=160", "try -K 160"),
        ("ramp", {"memory": 2}, '"auto", without `memory`', "--method auto, without --memory"),
        ("ramp", {"K": 12}, '"auto", without `K`', "--method auto, without -K"),
    ],
)
def test_the_library_names_arguments_and_the_commands_flags(
    fasteve, tmp_path, rng, fault, options, argument, flag
):
    x, time = rng.normal(size=20_000), np.arange(20_000)
    x = {
        "code": np.where(time % 400 == 7, -999, x),
        "spikes": x + 60 * (time % 2000 == 7),
        "steps": x + signals.two_states(3, 10, 1, 20_000, rng)[0],
        "slow noise": signals.filtered(signals.autoregressive(0.95), 1, 20_000, rng)[0],
        "ramp": x + 2 * time,
    }[fault]
    np.savetxt(path := tmp_path / "x.txt", x)
    note = fe.estimate(path, **options)["note"][0]
    assert argument in note and " -" not in note.replace("value -999", "")
    flags = [f"{'-' if name == 'K' else '--'}{name}={value}" for name, value in options.items()]
    assert (
        flag in fasteve("estimate", path, *[f.replace("K=", "K") for f in flags]).table["note"][0]
    )


def test_advice_is_neither_on_already_nor_out_of_reach(rng):
    x = rng.normal(size=2000)
    x[900] += 200
    assert "outliers" in fe.fit(x).note
    assert "outliers" not in (fe.fit(x, outliers="drop").note or "")
    window = fe.RollingWindow(2000)
    window.update(x)
    for stream in (window, fe.Accumulator().update(x)):
        assert stream.fit().note == fe.fit(x).note
    assert "auto" not in fe.fit(np.sin(np.arange(2000) / 50), method="auto").note


@pytest.mark.parametrize("noise", [*signals.FILTERS, *signals.MORE_FILTERS][1:])
def test_a_parabola_through_few_lags_does_not_hide_correlation(noise, rng):
    response = (signals.FILTERS | signals.MORE_FILTERS)[noise][0]
    fit = fe.fit(signals.filtered(response, 100, 5000, rng), trend=True, K="auto")
    assert np.mean((abs(fit.sigma - 1) > 0.1) & ~fit.note.astype(bool)) <= 0.1


def test_a_deep_deletion_is_noted_and_cut_out(shared):
    deleted, offspring = (
        shared / "reports/scales/homdel_memory.txt",
        shared / "penncnv/offspring.txt",
    )
    assert 'try method="auto"' in fe.scan(deleted, memory="auto")["note"][0]
    notes = fe.scan(offspring, memory="auto")["note"]
    assert [note is not None for note in notes[:4]] == [False, True, False, False]
    for path, row in ((deleted, 0), (offspring, 1), (offspring, 4)):
        table = fe.scan(path, method="auto")
        assert table["sigma"][row] == pytest.approx(0.12, rel=0.05)
        assert table["note"].is_null().all() and "cut out" in table["model"][row]


@pytest.mark.parametrize("options", [{}, {"method": "ms"}, {"memory": 2}, {"trend": True}], ids=str)
def test_a_sequence_has_the_same_note_alone_as_in_a_batch(rng, options):
    """Faint noise beside a walk gives estimates of both signs, with the same findings."""
    x = rng.normal(size=(60, 600)).cumsum(axis=1) + 0.01 * rng.normal(size=(60, 600))
    with warnings.catch_warnings(action="ignore"):
        batch, alone = fe.fit(x, **options), [fe.fit(row, **options).note for row in x]
    assert 0 < (batch.variance < 0).sum() < len(x) and batch.note.tolist() == alone
