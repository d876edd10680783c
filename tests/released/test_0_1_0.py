"""What 0.1.0 promised. Later releases may add to these, and never change them."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import fastEVE as fe
from tests import samples
from tests.released.interface import check_arguments, flags_of

ESTIMATE = "K axis=-1 method='eve' nan_policy='propagate' outliers='keep' offsets=None "
ESTIMATE += "threads=None max_K=20"
ROLLING = "x window * K step=1 axis=-1 method='eve' nan_policy='propagate' threads=None max_K=20"
STREAM = "method='eve' nan_policy='propagate' outliers='keep' max_K=20"
# The default of K shows in the results below.
CALLS = {
    **dict.fromkeys(["var", "std", "fit"], f"x * {ESTIMATE}"),
    **dict.fromkeys(["rolling_var", "rolling_std"], ROLLING),
    "lag_sums": "x K * circular=True algorithm='auto' axis=-1 nan_policy='propagate' "
    "offsets=None threads=None",
    "coefficients": "K w=0.0",
    "scan": "paths * errors='raise' K method='eve' outliers='keep' max_K=20 window=None step=None "
    "exclude=() map=None value=() chrom=None pos=None sample=None marker=None na=() sep=None "
    "decimal=None encoding=None skip=0 header=None sheet=None threads=None scheduler=None",
    "Accumulator": f"* K shape=() {STREAM}",
    "Accumulator.merge": "self later",
    "Accumulator.fit": "self",
    "RollingWindow": f"window * K step=1 {STREAM}",
    **{
        f"{owner}.{method}": arguments
        for owner in ("Accumulator", "RollingWindow")
        for method, arguments in {
            "update": "self chunk",
            "from_bytes": "data",
            **dict.fromkeys(["var", "std", "to_bytes"], "self"),
        }.items()
    },
    "Fit.ci": "self level=0.95",
    "Fit.plot": "self ax=None * index=None",
    "jit.var": "x K=10",
    "jit.lag_sums": "x K",
    "plot.risk_bounds": "L ax=None * w_max=0.8 kappa4=3",
    "simulate.alternating": "n length jump=2",
    "simulate.mean": "name n=1000",
    "simulate.noise": "kind size * seed=None",
    "simulate.resampled_noise": "values size * replace=False seed=None",
    "simulate.scenario": "name n=1000 * replicates=None seed=None",
    "simulate.steps": "n segments=10 * min_length=10 jump=2 seed=None",
    **dict.fromkeys(["theory.mean_T", "theory.mean_S"], "theta K sigma=1"),
    "theory.cov_T": "theta K sigma=1 kappa4=3",
    "theory.cov_S": "theta K sigma=1 kappa4=3 kappa3=0",
    **dict.fromkeys(["theory.risk", "theory.risk_bound", "theory.gls_risk"], "K w kappa4=3"),
    "theory.ms_risk": "K w n kappa4=3",
    "theory.minimax_bounds": "L w kappa4=3",
    "theory.exact_risk": "c theta sigma=1 kappa4=3",
    "theory.quadratic_form": "c n * circular=True",
    "theory.is_unbiased": "A L * circular=True",
}
COMMON = "-K --max-K --method --threads"
OUTPUT = "--drop-outliers -o --output --plot"
READING = "--na --decimal --sep --encoding --skip --header --no-header --sheet"
FLAGS = {
    "demo": f"{COMMON} {OUTPUT}",
    "scan": f"{COMMON} {OUTPUT} {READING} --list --map --window --step --exclude --scheduler "
    "--value --chrom --pos --sample --marker",
    "estimate": f"{COMMON} {OUTPUT} {READING} -c --column",
    "stream": f"{COMMON} --na --decimal --every --window --checkpoint --replay",
}
COLUMNS = ["n", "missing", "outliers", "K", "sigma", "ci_low", "ci_high", "p_value", "sd"]
COLUMNS += ["note", "file"]

X = fe.simulate.scenario("S2-T", seed=1)
FIELDS = ["variance", "sigma", "stderr", "K", "n", "missing", "outliers", "W", "kurtosis"]
FIELDS += ["p_value"]
# fmt: off
FITS = [
    ({},
     [0.98447351675, 0.99220638818, 0.062596876104, 10, 1000, 0, 0,
      26.346492028, 4.4663701963, 0.00017184037479, 0.93226755694, 1.0559989023]),
    ({'K': 'auto'},
     [1.0029088567, 1.0014533722, 0.064453710527, 17, 1000, 0, 0,
      16.133254254, 4.6598313238, 0.00019093374976, 0.94032665572, 1.0665536817]),
    ({'K': 'tuned'},
     [0.98013857183, 0.99001948053, 0.065530488938, 8, 1000, 0, 0,
      29.555724045, 4.7530526965, 0.00019093374976, 0.92723273809, 1.0570577715]),
    ({'K': 4, 'method': 'ms'},
     [0.98029515801, 0.99009855975, 0.071937295983, 4, 1000, 0, 0,
      31.763232761, 4.7879039557, 0.13431531146, 0.92139624634, 1.063923542]),
    ({'method': 'gls'},
     [0.98394508433, 0.99194006086, 0.062597024208, 10, 1000, 0, 0,
      26.515784037, 4.4743920495, 0.00017184037479, 0.93198599184, 1.0557509372]),
    ({'method': 'rice'},
     [0.97378019806, 0.98680301887, np.nan, np.nan, 1000, 0, 0,
      np.nan, np.nan, np.nan, np.nan, np.nan]),
    ({'method': 'dk'},
     [0.83386567039, 0.91316245564, np.nan, np.nan, 1000, 0, 0,
      np.nan, np.nan, np.nan, np.nan, np.nan]),
    ({'method': 'mad'},
     [0.86415351265, 0.92959857608, np.nan, np.nan, 1000, 0, 0,
      np.nan, np.nan, np.nan, np.nan, np.nan]),
]
# fmt: on


@pytest.mark.parametrize("name", CALLS)
def test_arguments(name):
    check_arguments(name, CALLS[name])


@pytest.mark.parametrize("command", FLAGS)
def test_flags(fasteve, command):
    assert set(FLAGS[command].split()) <= flags_of(fasteve, command)


def test_columns_and_rows(fasteve, save):
    table = fasteve("scan", save(samples.text(samples.wide()))).table
    assert table.columns == ["sample", "chromosome", "start", "end", *COLUMNS]
    assert table.row(4)[:2] == ("007", "autosomes")
    assert table.row(4)[4:-2] == pytest.approx(
        (174, 1, 0, 10, 0.214408529, 0.19084206499, 0.24088513876, 0.48031398374, 0.21253734579),
        rel=1e-9,
    )
    numbers = "\n".join(map(str, X)).encode()
    table = fasteve("estimate", stdin=numbers).table
    assert table.columns == ["column", *COLUMNS]
    assert table.select("column", "note", "file").row(0) == ("column_1", None, "stdin")
    assert table.row(0)[1:-2] == pytest.approx(
        (
            1000,
            0,
            0,
            10,
            0.99220638818,
            0.93226755694,
            1.0559989023,
            0.00017184037479,
            1.0889106075,
        ),
        rel=1e-9,
    )
    line = json.loads(fasteve("stream", stdin=numbers).out)
    assert list(line)[:6] == ["seen", "n", "missing", "K", "variance", "sigma"]
    assert line["sigma"] == pytest.approx(table["sigma"][0], rel=1e-12)


@pytest.mark.parametrize(("options", "expected"), FITS, ids=str)
def test_results(options, expected):
    fit = fe.fit(X, **options)
    found = [getattr(fit, field) for field in FIELDS] + list(fit.ci())
    assert found == pytest.approx(expected, rel=1e-9, nan_ok=True)
    assert (fe.var(X, **options), fit.method) == (fit.variance, options.get("method", "eve"))


def test_the_default_is_ten_lags():
    streams = fe.Accumulator().update(X), fe.RollingWindow(1000)
    streams[1].update(X)
    found = [fe.jit.var(X), *fe.rolling_var(X, 1000), *(stream.var() for stream in streams)]
    assert found == pytest.approx([fe.coefficients(10) @ fe.lag_sums(X, 10) / 2000] * 4)
    assert [streams[0].n, streams[0].missing, streams[0].seen, streams[1].seen] == [
        1000,
        0,
        1000,
        1000,
    ]
    assert len(fe.simulate.SCENARIOS) == 9


def test_a_pickled_fit_opens():
    fit = pickle.loads((Path(__file__).parents[1] / "fixtures" / "fit-0.1.0.pickle").read_bytes())
    now = fe.fit(X.reshape(2, 500))
    assert isinstance(fit, fe.Fit) and "sigma" in repr(fit)
    np.testing.assert_allclose([fit.sigma, *fit.ci()], [now.sigma, *now.ci()])
    np.testing.assert_allclose(fit.Y, now.Y)
