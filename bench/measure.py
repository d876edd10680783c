"""How a row of the table is measured."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Call = Callable[[], Any]


@dataclass(frozen=True)
class Scale:
    """How much to run. Targets speak of full size only."""

    shrink: int = 1
    rounds: int = 11

    def __call__(self, size: int, least: int = 1) -> int:
        return max(size // self.shrink, least)


@dataclass(frozen=True)
class Row:
    """A figure and its target."""

    work: str
    against: str
    value: float
    unit: str  # "x faster", "x the time", or a plain unit.
    target: float
    seconds: dict[str, float] = field(default_factory=dict)

    @property
    def met(self) -> bool:
        return self.value >= self.target if self.unit == "x faster" else self.value <= self.target


def agree(ours: Any, theirs: Any, tolerance: float = 1e-9) -> None:
    """Stop unless a peer computes what we do."""
    np.testing.assert_allclose(theirs, ours, rtol=tolerance, err_msg="a peer's answer differs")


def race(calls: dict[str, Call], rounds: int, repeat: int = 1) -> dict[str, float]:
    """Return each call's median seconds. They take turns, so that noise falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for turn in range(rounds + 1):
        for name, call in calls.items():
            start = time.perf_counter()
            for _ in range(repeat):
                call()
            if turn:  # The first round compiles and warms.
                times[name].append((time.perf_counter() - start) / repeat)
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def faster(
    work: str, seconds: dict[str, float], peer: str, target: float, ours: str = "ours"
) -> Row:
    """How many times faster we are than a peer."""
    pair = {name: seconds[name] for name in (ours, peer)}
    return Row(work, peer, seconds[peer] / seconds[ours], "x faster", target, pair)


def within(
    work: str, seconds: dict[str, float], peer: str, target: float, ours: str = "ours"
) -> Row:
    """How many times a yardstick's time we take."""
    pair = {name: seconds[name] for name in (ours, peer)}
    return Row(work, peer, seconds[ours] / seconds[peer], "x the time", target, pair)
