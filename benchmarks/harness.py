"""Time two programs in turn, and check that they give the same answer."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

ROUNDS = 7
#: One run of a benchmark. It returns the seconds that one unit of its work took.
Run = Callable[[], float]


class MissingPeer(Exception):
    """A peer is not installed. The message says how to get it."""


@dataclass(frozen=True)
class Comparison:
    """Median seconds for one unit of work, and how many times faster than the peer we aim to be."""

    work: str
    peer: str
    ours: float
    theirs: float
    target: float
    agreement: str

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


@dataclass(frozen=True)
class Growth:
    """Median seconds at each of several sizes."""

    work: str
    seconds: dict[str, float]


def timed(work: Callable[[], object], units: int = 1) -> Run:
    """A run that measures processor time, which a shared machine disturbs less than the clock."""

    def run() -> float:
        start = time.process_time()
        work()
        return (time.process_time() - start) / units

    return run


def medians(*runs: Run, rounds: int = ROUNDS) -> list[float]:
    """Each run's median. They take turns, so that a slow spell of the machine hits all alike."""
    samples = [[run() for run in runs] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*samples, strict=True)]


def agreement(what: str, ours: ArrayLike, theirs: ArrayLike, tolerance: float) -> str:
    """The largest relative difference, in words. Beyond the tolerance, the benchmark is void."""
    difference = float(np.max(np.abs(np.divide(ours, theirs) - 1)))
    if not difference <= tolerance:
        raise SystemExit(f"The answers differ in {what}: {ours} against {theirs}.")
    return f"{what} to {max(difference, 1e-16):.0e}"
