"""The side of the page that examines one point."""

from collections.abc import Mapping

from bokeh.models import Column

from ...kernels import Model, Trajectory
from ...results import Result
from ...results.terms import Terms
from .answers import Answers
from .controls import Controls, read_number, wrapping
from .examining import (
    Comparison,
    Found,
    Solution,
    compare,
    equilibria_at,
    solution_from,
    with_orbits,
)
from .requests import Post, Requests
from .texts import new_text, paragraph, progress_bar, write

#: A solution starts this many per cent beside its equilibrium, until the user says otherwise.
_PUSH = "1"


class PointPanel:
    """The equilibria come first, and the slower time series after them."""

    def __init__(self, post: Post, controls: Controls, terms: Terms) -> None:
        self._controls, self._answers, self._terms = controls, Answers(terms), terms
        self._status = new_text("point-status")
        self._requests = Requests(post, self._show_progress, self._show_error)
        self._point: Mapping[str, float] = {}
        self._map: Result | None = None
        self._found: Found | None = None
        self._run: Trajectory | None = None
        self._start = controls.menu(
            "solution" if terms.is_forced else "equilibrium", lambda _: self._simulate()
        )
        self._state = controls.menu("state", lambda _: self._show_series(self._run))
        self._push = controls.field("push (%)", lambda _: self._simulate(), value=_PUSH)
        self._until = controls.field("until", lambda _: self._simulate(), placeholder="auto")
        answers = self._answers
        choices = wrapping(self._start, self._state, self._push, self._until)
        parts = [answers.heading, answers.listing, choices, answers.roots_plot, answers.series_plot]
        self.layout = Column(
            children=[*parts, answers.remark, self._status],
            name="point",
            sizing_mode="stretch_width",
        )

    def examine(
        self, model: Model, point: Mapping[str, float], everything: bool, cycles: bool
    ) -> None:
        """`model` has the `point` among its parameters."""
        self._point, self._found, self._run = point, None, None
        self._answers.clear()
        self._answers.show_point(point)
        self._show_progress(self._terms.said("Finding the equilibria"), 0, 1)

        def find(_: object) -> Found:
            found = equilibria_at(model, everything)
            return with_orbits(found) if cycles else found

        self._requests.submit(find, self._take)

    def compare_with(self, result: Result | None) -> None:
        """The map of the present parameters, or None while there is none."""
        self._map = result
        if found := self._found:
            comparison = compare(result, found) if result else Comparison()
            self._answers.show_point(self._point, comparison.says)
            self._answers.show_equilibria(found, comparison)

    def close(self) -> None:
        self._requests.abandon()

    def _take(self, found: Found) -> None:
        self._found = found
        self.compare_with(self._map)
        numbers = [str(k + 1) for k in range(len(found.solutions))]
        self._controls.offer(self._start, numbers, "1")
        self._controls.offer(self._state, found.model.states)
        self._simulate()

    def _simulate(self) -> None:
        if not (found := self._found):
            return
        start: Solution | None = None
        if found.equilibria:
            start = found.solutions[int(self._start.value) - 1]
        self._run, push, until = None, self._push.value, self._until.value.strip()
        self._answers.show_roots(start)
        self._answers.clear_series()
        self._show_progress("Simulating", 0, 1)

        def simulate(_: object) -> Trajectory:
            time = read_number(until, "until") if until else None
            return solution_from(found.model, start, read_number(push, "The push") / 100, time)

        self._requests.submit(simulate, self._show_series)

    def _show_series(self, run: Trajectory | None) -> None:
        if run:
            self._run = run
            self._answers.show_series(run, self._state.value)
            write(self._status)

    def _show_progress(self, stage: str, done: int, total: int) -> None:
        write(self._status, progress_bar(stage, done, total))

    def _show_error(self, message: str) -> None:
        write(self._status, paragraph(message, "alarm"))
