"""The words that options accept. The command reads them here without loading the engine."""

METHODS = ("eve", "ms", "gls", "rice", "dk", "mad", "auto", "robust")
RULES = ("tuned", "auto")
NAN_POLICIES = ("propagate", "omit", "raise")
LIMITED_FIGURES = ("sigma", "lrr_sd", "mapd", "waviness")  # Of a summary.
