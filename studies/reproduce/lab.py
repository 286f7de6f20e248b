"""Where the checks run their studies: each only once, with a note of who used it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ...continuation import Branch, Cycles, Equilibrium, Event, GlobalAnalysis, Plane, Portrait
from ...kernels import Model, Trajectory
from ...results import Result
from ..catalogue import bundled_study_files
from ..loading import load_study
from ..runner import run_study
from ..study import Study

#: Values of parameters, over a model's defaults.
Values = Mapping[str, float]
_Part = TypeVar("_Part")


class UndecidedError(Exception):
    """A check cannot go on: a premise is not met, or the engine has no answer."""


def require(premise: object, words: str) -> None:
    if not premise:
        raise UndecidedError(f"The check needs {words}, and does not have it.")


def present(part: _Part | None, words: str) -> _Part:
    require(part is not None, words)
    assert part is not None
    return part


@dataclass(frozen=True)
class Run:
    """A model and its result. Asking for a part that is missing leaves the check undecided."""

    model: Model
    result: Result

    @property
    def doubts(self) -> tuple[str, ...]:
        events = self.result.branch.events if self.result.branch else ()
        rough = [
            f"A point of type {each.type} is only bracketed." for each in events if not each.exact
        ]
        return (*self.result.doubts, *rough)

    @property
    def equilibrium(self) -> Equilibrium:
        return present(next(iter(self.result.equilibria), None), "an equilibrium")

    @property
    def branch(self) -> Branch:
        return present(self.result.branch, "a branch")

    @property
    def plane(self) -> Plane:
        return present(self.result.plane, "a map")

    @property
    def cycles(self) -> Cycles:
        return present(self.result.cycles, "a family of cycles")

    @property
    def simulation(self) -> Trajectory:
        return present(self.result.simulation, "a simulation")

    @property
    def portrait(self) -> Portrait:
        return present(self.result.phase, "a phase portrait")

    @property
    def analysis(self) -> GlobalAnalysis:
        return present(self.result.global_analysis, "a global analysis")

    def events(self, kind: str) -> list[Event]:
        return [event for event in self.branch.events if event.type == kind]

    def places(self, kind: str) -> list[float]:
        """The values of the branch's parameter at its events of one type."""
        return [event.parameters[self.branch.axis.parameter] for event in self.events(kind)]


class Lab:
    def __init__(self) -> None:
        self._runs: dict[str, Run] = {}
        self._client = "study"
        self._used: dict[str, Run] = {}

    @property
    def results(self) -> list[Result]:
        """All that was computed. No two have the same name."""
        return [run.result for run in self._runs.values()]

    @contextmanager
    def serving(self, client: str) -> Iterator[Mapping[str, Run]]:
        """Give the runs that are asked for meanwhile, by name. New ones are named for `client`."""
        self._client, self._used = client, {}
        yield self._used

    def bundled(self, name: str, changes: Mapping[str, Any] | None = None) -> Run:
        """Run a bundled study, whatever files of that name lie in the working folder."""
        study = load_study(bundled_study_files()[name], changes)
        return self._run(study, None if changes else name)

    def run(self, model: Model, **analyses: Any) -> Run:
        """Run the analyses, given as the arguments of a `Study`."""
        return self._run(Study(model, **analyses), None)

    def _run(self, study: Study, name: str | None) -> Run:
        text = study.to_toml()
        if text not in self._runs:
            named = replace(study, name=name or f"{self._client}-{len(self._used) + 1}")
            self._runs[text] = Run(study.model, run_study(named))
        run = self._runs[text]
        self._used[run.result.name] = run
        return run


def model(name: str, values: Values | None = None) -> Model:
    return Model.bundled(name).with_parameters(**values or {})
