"""One open page of the explorer: its map, and the way from one view to the next."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bokeh.document import Document
from bokeh.models import Column

from ...continuation.base.workers import Progress
from ...results import Result
from ...results.formatting import printable
from ...results.pages.scene import scene_of
from ..runner import run_study
from ..study import Study, reduction_of
from . import views
from .bridge import Bridge
from .controls import Controls, ParameterFields, read_number, wrapping, written
from .examining import terms_for
from .point import PointPanel
from .requests import Requests, explained
from .texts import new_text, paragraph, progress_bar, write

#: "Back" returns through so many views. Each keeps its map.
_REMEMBERED = 30


class Mapped(NamedTuple):
    view: Study
    result: Result
    scene: str


@dataclass
class Origin:
    """What every page starts from. `result` is the map of `view`, once that is known."""

    view: Study
    result: Result | None
    folder: Path
    jobs: int | None


class Session:
    """The controls and the point follow the *wanted* view. The map is pale until it does too."""

    def __init__(self, document: Document, origin: Origin) -> None:
        self._origin, self._wanted = origin, origin.view
        self._history: list[Mapped] = []
        self._point = views.first_point(origin.view)
        post = document.add_next_tick_callback
        self._requests = Requests(post, self._show_progress, self._fail)
        self._controls = Controls(self._guarded)
        self._panel = PointPanel(post, self._controls, terms_for(origin.view.model))
        self._bridge = Bridge(document, self._controls, self._follow_gesture)
        self._status, self._message = new_text("status"), new_text("message")
        document.title = printable(origin.view.title or origin.view.name)
        document.add_root(self._new_controls())
        document.add_root(self._panel.layout)
        self._want(origin.view)
        self._examine()

    def close(self) -> None:
        self._requests.abandon()
        self._panel.close()

    def _new_controls(self) -> Column:
        controls, first = self._controls, self._origin.view
        self._axis_fields = {
            name: [
                controls.field(name, partial(self._type_point, name)),
                controls.field(f"{name} from", partial(self._type_end, name, 0)),
                controls.field(f"{name} to", partial(self._type_end, name, 1)),
            ]
            for name in self._point
        }
        self._parameters = ParameterFields(controls, self._type_parameter)
        self._cycles = controls.switch(
            terms_for(first.model).said("cycles"),
            lambda wanted: self._want(views.with_cycles(self._wanted, wanted, first)),
        )
        self._back = controls.button("Back", self._go_back)
        wider = controls.button("Zoom out", lambda: self._want(views.widened(self._wanted)))
        self._name = controls.field("file", lambda _: None, value="view.toml")
        self._save = controls.button("Save as a study", self._save_view)
        rows: list[Any] = [
            self._status,
            self._message,
            wrapping(self._back, wider, self._cycles, self._name, self._save),
            wrapping(*(field for fields in self._axis_fields.values() for field in fields)),
            *self._parameters.rows,
        ]
        return Column(children=rows, name="controls", sizing_mode="stretch_width")

    def _guarded(self, action: Callable[[], None]) -> None:
        """A refused change leaves all as it was, the fields too."""
        write(self._message)
        try:
            action()
        except Exception as error:
            write(self._message, paragraph(explained(error), "alarm"))
            self._refresh()

    def _follow_gesture(self, gesture: Mapping[str, Any]) -> None:
        if "click" in gesture:
            self._move_to(gesture["click"])
        else:
            self._zoom(gesture["box"])

    def _type_point(self, name: str, text: str) -> None:
        self._move_to({name: read_number(text, name)})

    def _type_end(self, name: str, end: int, text: str) -> None:
        (ends,) = (list(a.range) for a in views.axes_of(self._wanted) if a.parameter == name)
        ends[end] = read_number(text, f"The end of {name}")
        self._zoom({name: ends})

    def _type_parameter(self, name: str, text: str) -> None:
        self._want(views.with_parameter(self._wanted, name, read_number(text, name)))

    def _zoom(self, ranges: Mapping[str, Sequence[float]]) -> None:
        self._want(views.with_window(self._wanted, ranges))

    def _move_to(self, values: Mapping[str, float]) -> None:
        point = {name: float(values.get(name, old)) for name, old in self._point.items()}
        self._wanted.model.with_parameters(**point)  # refuses, say, a negative delay
        self._point = point
        self._examine()
        self._refresh()

    def _examine(self) -> None:
        model = reduction_of(self._wanted).model.with_parameters(**self._point)
        self._panel.examine(
            model, self._point, self._wanted.equilibria == "all", views.has_cycles(self._wanted)
        )

    def _want(self, view: Study) -> None:
        self._turn_to(view)
        self._show_progress("Mapping", 0, 1)
        self._requests.submit(partial(self._map, view), self._arrive)

    def _turn_to(self, view: Study) -> None:
        view.model.with_parameters(**self._point)
        before, self._wanted = self._wanted, view
        lists_orbits = view.model.is_map or view.model.period
        is_switched = lists_orbits and views.has_cycles(view) != views.has_cycles(before)
        if view.model.parameters != before.model.parameters or is_switched:
            self._examine()
        self._refresh()

    def _map(self, view: Study, progress: Progress) -> Mapped:
        """This alone runs outside the thread of the page."""
        origin = self._origin
        result = origin.result if view is origin.view else None
        result = result or run_study(view, jobs=origin.jobs, progress=progress)
        if view is origin.view:
            origin.result = result
        progress("Drawing", 0, 1)
        styled = replace(result, study=view.to_toml())
        return Mapped(view, result, scene_of(styled, views.diagram_of(view)))

    def _arrive(self, mapped: Mapped) -> None:
        self._history = [*self._history[-_REMEMBERED:], mapped]
        self._show_last()

    def _fail(self, message: str) -> None:
        """Return to the last map. If there has been none, the fields stay, to be corrected."""
        write(self._message, paragraph(message, "alarm"))
        write(self._status)
        if self._history:
            self._show_last()

    def _go_back(self) -> None:
        """While a map is on its way, this gives it up."""
        self._requests.abandon()
        if self._current() and len(self._history) > 1:
            self._history.pop()
        self._show_last()

    def _show_last(self) -> None:
        self._bridge.show(self._history[-1].scene)
        self._turn_to(self._history[-1].view)
        write(self._status)

    def _save_view(self) -> None:
        path = views.save_view(self._wanted, self._origin.folder, self._name.value)
        write(self._message, paragraph(f"Wrote {path}. `hopfmap run` on it gives this map."))

    def _current(self) -> Mapped | None:
        """The map that is shown, if it is the wanted one."""
        return next((each for each in self._history[-1:] if each.view is self._wanted), None)

    def _refresh(self) -> None:
        view, current = self._wanted, self._current()
        self._bridge.mark(self._point, is_stale=not current)
        self._panel.compare_with(current.result if current else None)
        self._save.disabled = not current
        self._back.disabled = len(self._history) <= bool(current)
        self._parameters.show(
            {k: v for k, v in view.model.parameters.items() if k not in self._point}
        )
        with self._controls.quietly():
            self._cycles.active = views.has_cycles(view)
            for axis in views.axes_of(view):
                values = (self._point[axis.parameter], *axis.range)
                for field, value in zip(self._axis_fields[axis.parameter], values, strict=True):
                    field.value = written(value)

    def _show_progress(self, stage: str, done: int, total: int) -> None:
        write(self._status, progress_bar(stage, done, total))
