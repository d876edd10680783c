"""Made-up summaries with details, for the tests of the verdict."""

import polars as pl

from fastEVE._report.quality_control import DETAILS

CLEAN = {
    **{"n": 900, "missing": 0, "ci_low": 0.0, "ci_high": 1.0, "mapd": 0.1, "waviness": 0.01},
    **{"file": "a.txt", "usual_sigma": None, "waves": 0.0, "stuck": 0.0, "out_of_range": 0.0},
    **{
        "segments": False,
        "scale": "log R ratios",
        "kind": "a",
        "options": "K=10",
        "scan_note": None,
    },
}


def saved(sigma, **others):
    columns = {"sample": [f"S{i}" for i in range(len(sigma))], "sigma": sigma, "lrr_sd": sigma}
    types = DETAILS | dict.fromkeys(["lrr_sd", "waviness"], pl.Float64)
    return pl.DataFrame(columns | CLEAN | others).cast(types)
