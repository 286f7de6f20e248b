"""What became of one file."""

from enum import StrEnum
from typing import NamedTuple


class Outcome(StrEnum):
    #: Read, and its simulation is the peer's, or has the expected results.
    AGREES = "agrees"
    #: Read. It differs from the peer, and a warning says why.
    EXPLAINED = "explained"
    #: Read, but the peer cannot run it.
    UNCHECKED = "unchecked"
    REFUSED = "refused"
    #: Read. It differs from the peer, and nothing says why.
    WRONG = "wrong"
    CRASHED = "crashed"


class Verdict(NamedTuple):
    outcome: Outcome
    #: One line: the largest difference, or the reason.
    detail: str = ""
