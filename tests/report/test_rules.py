"""Each rule of the verdict, on both sides of its edge."""

import math

import numpy as np
import polars as pl
import pytest

import fastEVE as fe
from tests.report.summaries import saved

OVER, FAR = "lrr_sd over 0.2", "lrr_sd over 0.3, the limit for drop"
EXCUSED = "lrr_sd over 0.3, but large changes may explain it"
TUMOUR, WAVY = f"{OVER}, though sigma is not", "waviness over 0.04"
DEEP = "a few deep markers lift sigma, which is 0.2 without them"
OTHER = {"scale": "log2 values"}

ALONE = [
    (0.2, {}, "keep", None),
    (0.201, {}, "check", OVER),
    (0.3, {}, "check", OVER),
    (0.301, {}, "drop", f"{OVER}; {FAR}"),
    (0.9, OTHER, "check", None),
    (0.19, {"lrr_sd": 0.218}, "check", OVER),
    (0.19, {"lrr_sd": 0.219}, "keep", TUMOUR),
    (0.199, {"lrr_sd": 0.6}, "keep", TUMOUR),
    (0.2, {"lrr_sd": 0.6}, "check", f"{OVER}; {EXCUSED}"),
    (0.1, {"lrr_sd": 0.6, "waves": None}, "check", f"{OVER}; {EXCUSED}"),
    (0.3, {"lrr_sd": 0.6}, "check", f"{OVER}; {EXCUSED}"),
    (0.301, {"lrr_sd": 0.6}, "drop", f"{OVER}; {FAR}"),
    (0.28, {"lrr_sd": 0.321}, "drop", f"{OVER}; {FAR}"),
    (0.28, {"lrr_sd": 0.323}, "check", f"{OVER}; {EXCUSED}"),
    # Waves of 0.1 have a standard deviation of 0.148, and with this noise they explain 0.291.
    (0.25, {"lrr_sd": 0.333, "waves": 0.1}, "drop", f"{OVER}; {FAR}"),
    (0.25, {"lrr_sd": 0.336, "waves": 0.1}, "check", f"{OVER}; {EXCUSED}"),
    (0.1, {"waviness": 0.04, "waves": 0.031}, "keep", None),
    (0.1, {"waviness": 0.041, "waves": 0.03}, "keep", None),
    (0.1, {"waviness": 0.041, "waves": 0.031}, "check", WAVY),
    (0.35, {"usual_sigma": 0.2}, "check", f"{DEEP}; {OVER}"),
    (0.35, {"usual_sigma": 0.201}, "drop", f"{OVER}; {FAR}"),
    (0.229, {"usual_sigma": 0.2}, "check", OVER),
    (0.231, {"usual_sigma": 0.2, "lrr_sd": 0.2}, "check", DEEP),
    (0.2, {"usual_sigma": 0.1}, "keep", None),
    (0.1, {"missing": 100}, "keep", None),
    (0.1, {"missing": 101}, "drop", "many missing: 10% of the values"),
    (0.1, {"missing": 900}, "drop", "many missing: 50% of the values"),
    (0.1, {"missing": 901}, "drop", "mostly missing"),
    (0.1, {"stuck": 0.1, "out_of_range": 0.1}, "keep", None),
    (0.1, {"stuck": 0.11}, "drop", "stuck values: 11% are exactly 0, or lie in flat stretches"),
    (0.1, {"out_of_range": 0.11}, "drop", "out of range: 11% of the values lie beyond -2 or 2"),
    (0.1, {"lrr_sd": None}, "check", "no lrr_sd to check"),
    (0.1, {"waviness": None, "waves": None}, "keep", None),
]


def last(table, **limits):
    return fe.qc(table, **limits).select("verdict", "flag").row(-1)


@pytest.mark.parametrize(("sigma", "others", "verdict", "flag"), ALONE, ids=str)
def test_one_sample(sigma, others, verdict, flag):
    assert last(saved([sigma], **others)) == (verdict, flag)


@pytest.mark.parametrize(
    ("others", "check", "drop", "verdict", "flag"),
    [
        ({}, {"sigma": 0.15}, None, "keep", None),
        ({}, {"sigma": 0.149}, {"sigma": 0.15}, "check", "sigma over 0.149"),
        ({}, {"mapd": 0.05}, {"mapd": 0.09}, "drop", "mapd over 0.09, the limit for drop"),
        ({}, {"waviness": 0.005}, None, "check", "waviness over 0.005"),
        ({"lrr_sd": 0.24}, {"lrr_sd": 0.25}, None, "keep", None),
        ({"lrr_sd": 0.5}, None, {"lrr_sd": 0.35}, "drop", f"{TUMOUR}; {FAR.replace('3', '35')}"),
        ({"sigma": 0.34, "lrr_sd": 0.34}, None, {"lrr_sd": 0.35}, "check", OVER),
        ({"sigma": 0.34, "lrr_sd": 0.34}, {"lrr_sd": 0.35}, None, "keep", None),
        ({"sigma": 0.34, "lrr_sd": 0.34}, {"lrr_sd": math.inf}, None, "drop", FAR),
        ({"waviness": None}, {"waviness": 1}, None, "check", "no waviness to check"),
        (OTHER, None, {"sigma": 0.5}, "keep", None),
        (OTHER, {"waviness": 0.5}, None, "check", None),  # Nothing has checked its noise.
        (OTHER | {"lrr_sd": None}, {"lrr_sd": 0.5}, None, "check", "no lrr_sd to check"),
    ],
    ids=str,
)
def test_given_limits(others, check, drop, verdict, flag):
    table = saved([0.15]).with_columns(**{name: pl.lit(value) for name, value in others.items()})
    assert last(table, check_above=check, drop_above=drop) == (verdict, flag)


@pytest.mark.parametrize("spread", [0.001, 0.1])
def test_the_edge_of_noisy(spread):
    """The logs of these 20 sigmas have a median of 0, and a median deviation of `spread`."""
    logs = spread * np.array([-1] * 9 + [0, 0] + [1] * 8)
    edge = max(math.exp((3.5 + 20 / 20) * 1.4826 * spread), 1.3)
    for factor, verdict in ((0.999, "keep"), (1.001, "drop")):
        assert last(saved([*np.exp(logs), edge * factor], **OTHER))[0] == verdict


@pytest.mark.parametrize(("usual", "verdict"), [(0.129, "check"), (0.131, "drop")])
def test_deep_markers_do_not_make_a_sample_noisy(usual, verdict):
    assert last(saved([0.1] * 10 + [0.18], usual_sigma=[None] * 10 + [usual]))[0] == verdict


@pytest.mark.parametrize(
    ("column", "usual", "own", "scale", "verdict"),
    [
        ("n", 900, 600, {}, "keep"),
        ("n", 900, 599, {}, "check"),
        ("stuck", 0.2, 0.29, {}, "check"),
        ("stuck", 0.2, 0.31, {}, "drop"),
        ("stuck", 0.51, 0.51, {}, "drop"),
        ("stuck", 0.2, 0.29, OTHER, "keep"),
        ("stuck", 0.2, 0.31, OTHER, "check"),
        ("waviness", 0.01, None, {}, "check"),
        ("lrr_sd", 0.1, None, OTHER, "check"),
    ],
    ids=str,
)
def test_a_sample_beside_its_cohort(column, usual, own, scale, verdict):
    assert last(saved([0.1] * 11, **{column: [usual] * 10 + [own]}, **scale))[0] == verdict


@pytest.mark.parametrize(
    "limits",
    [
        {"check_above": {"sd": 1}},
        {"drop_above": {"sigma": 0}},
        {"drop_above": {"sigma": math.nan}},
        {"drop_above": 0.3},
        {"check_above": {"sigma": 0.3}, "drop_above": {"sigma": 0.2}},
    ],
)
def test_faulty_limits_are_refused(limits):
    with pytest.raises((TypeError, ValueError), match="above"):
        fe.qc(saved([0.1]), **limits)
