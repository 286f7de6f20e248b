"""What a paper states, what a check finds, and the rule that turns the two into a verdict.

Any text here may hold ``_{...}`` and ``^{...}``, for a subscript and a superscript.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from types import ModuleType

from .lab import Lab, UndecidedError


class Verdict(StrEnum):
    HOLDS = "holds"
    IN_PART = "holds in part"
    DIFFERS = "differs"
    UNDECIDED = "undecided"


class Basis(StrEnum):
    """What a computed answer rests on, strongest first."""

    PROOF = "proved"
    NUMBERS = "computed"
    SAMPLES = "sampled"


@dataclass(frozen=True)
class Comparison:
    """One case. `agrees` is None if the computation does not settle it."""

    case: str
    published: str
    computed: str
    agrees: bool | None
    basis: Basis = Basis.NUMBERS


def judge(comparisons: Iterable[Comparison]) -> Verdict:
    answers = {each.agrees for each in comparisons}
    if not answers or None in answers:
        return Verdict.UNDECIDED
    if all(answers):
        return Verdict.HOLDS
    return Verdict.IN_PART if any(answers) else Verdict.DIFFERS


@dataclass(frozen=True)
class Amendment:
    """Another form of a statement. It is put to the same test, and may fail it too."""

    text: str
    comparisons: list[Comparison]

    @property
    def verdict(self) -> Verdict:
        return judge(self.comparisons)


@dataclass(frozen=True)
class Observation:
    """Something computed on which the paper is silent. It has no part in the verdict."""

    subject: str
    computed: str


@dataclass(frozen=True)
class Figure:
    """The `caption` and the `alt` text say what is drawn, and leave what it shows to the reader."""

    caption: str
    alt: str
    png: bytes


Evidence = Iterator[Comparison | Amendment | Observation | Figure]
Check = Callable[[Lab], Evidence]


@dataclass(frozen=True)
class Statement:
    """`place` is where the paper `says` it, and `method` how it is read and tested."""

    place: str
    topic: str
    says: str
    method: str
    check: Check

    @property
    def key(self) -> str:
        return self.check.__name__.replace("_", "-")


def statement(place: str, topic: str, *, says: str, method: str) -> Callable[[Check], Statement]:
    """Make a statement of the check below it."""
    return lambda check: Statement(place, topic, says, method, check)


def statements_in(*modules: ModuleType) -> tuple[Statement, ...]:
    """In the order in which they are written."""
    members = (member for module in modules for member in vars(module).values())
    return tuple(member for member in members if isinstance(member, Statement))


@dataclass(frozen=True)
class Paper:
    """`unchecked` gives, for each statement that no computation can test, the reason."""

    name: str
    citation: str
    equations: tuple[str, ...]
    setting: str
    models: tuple[str, ...]
    statements: tuple[Statement, ...]
    unchecked: dict[str, str]


@dataclass(frozen=True)
class Finding:
    """All that the check of a statement gave. `studies` names the results that it used."""

    statement: Statement
    comparisons: tuple[Comparison, ...]
    amendments: tuple[Amendment, ...] = ()
    observations: tuple[Observation, ...] = ()
    figures: tuple[Figure, ...] = ()
    doubts: tuple[str, ...] = ()
    studies: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return Verdict.UNDECIDED if self.doubts else judge(self.comparisons)

    @property
    def agreeing(self) -> int:
        return sum(bool(each.agrees) for each in self.comparisons)

    @property
    def basis(self) -> Basis | None:
        """The weakest among the comparisons."""
        return max((each.basis for each in self.comparisons), key=list(Basis).index, default=None)


@dataclass(frozen=True)
class Review:
    """A finding for each statement of a paper."""

    paper: Paper
    findings: tuple[Finding, ...]

    @property
    def tally(self) -> dict[Verdict, int]:
        verdicts = [finding.verdict for finding in self.findings]
        return {verdict: verdicts.count(verdict) for verdict in Verdict}


def examine(statement: Statement, lab: Lab) -> Finding:
    """Run a check. One that breaks off is undecided, and keeps what it had found."""
    found, failures = [], []
    with lab.serving(statement.key) as runs:
        try:
            for item in statement.check(lab):
                found.append(item)
        except UndecidedError as error:
            failures.append(str(error))
        except Exception as error:  # one broken check must not cost the reader the others
            failures.append(f"The check failed to run. {type(error).__name__}: {error}")
    doubts = [f"{name}: {doubt}" for name, run in runs.items() for doubt in run.doubts]
    return Finding(
        statement,
        comparisons=tuple(item for item in found if isinstance(item, Comparison)),
        amendments=tuple(item for item in found if isinstance(item, Amendment)),
        observations=tuple(item for item in found if isinstance(item, Observation)),
        figures=tuple(item for item in found if isinstance(item, Figure)),
        doubts=(*failures, *doubts),
        studies=tuple(runs),
    )
