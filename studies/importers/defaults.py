"""What a study takes from an imported file besides its model, unless it has keys of its own."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...continuation import Axis
from ...continuation.axis import resolve_axes
from ...kernels import InputError
from ...kernels.model import translation_of
from ..reduction import reduced_model
from .records import Imported


def with_defaults(keys: Mapping[str, Any], asked: set[str], imported: Imported) -> dict[str, Any]:
    """The keys of a study that has the tables `asked`, and its table [imported] already.

    With no analysis, it gets the file's run and its branch. With no more than a simulation, t is
    held at the start, so that there is an equilibrium to report.
    """
    keys = dict(keys)
    if not asked or "simulation" in asked:
        keys["simulation"] = _merged(imported.simulation, keys.get("simulation", {}))
    model = None
    if asked <= {"simulation"} or asked & {"branch", "cycles"} == {"cycles"}:
        model = reduced_model(imported.model(), imported.aside, None)
        if (
            asked <= {"simulation"}
            and "period" not in keys
            and translation_of(model).program.has_time
        ):
            with suppress(InputError):  # such as 1/t
                model = reduced_model(model, (), 0.0)
                keys.setdefault("hold_t", 0.0)
    if not (branch := imported.branch):
        return keys
    if isinstance(own := keys.get("branch"), dict):
        if own.get("parameter", branch["parameter"]) == branch["parameter"]:
            keys["branch"] = {**branch, **own}
    elif model and asked != {"simulation"} and isinstance(origin := keys["imported"], dict):
        try:
            resolve_axes(model, [Axis(branch["parameter"], tuple(branch["range"]))], [("branch",)])
        except InputError as error:
            note = f"The file's branch is not followed. {error}"
            keys["imported"] = {**origin, "notes": [*origin.get("notes", ()), note]}
        else:
            keys["branch"] = dict(branch)
            keys["imported"] = {**origin, "branch": dict(branch)} if not asked else origin
    return keys


def _merged(defaults: Mapping[str, Any], own: Any) -> Any:
    """A value that is no table is left for the study's own check to refuse."""
    if not isinstance(own, dict):
        return own
    tables = {k: _merged(v, own.get(k, {})) for k, v in defaults.items() if isinstance(v, Mapping)}
    return {**defaults, **own, **tables}
