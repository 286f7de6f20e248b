"""Put the parts of an XPPAUT file together as an `Imported`."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ....kernels import InputError
from ..feedback import without_feedback
from ..records import Imported
from .equations import Equations
from .lines import read_lines
from .options import Options, read_options
from .remarks import Remarks, listed, refusal
from .singular import off_singular_start
from .starts import Starts
from .statements import Kind, Source, read_source
from .values import written

#: A period within this share of 2 pi, such as 6.2832, is meant to be that.
_FULL_TURN = 1e-4


def translate_text(text: str) -> Imported:
    remarks = Remarks()
    source = read_source(read_lines(text, remarks), remarks)
    options = read_options(source.options, remarks)
    equations = Equations(source, options, _is_map(source, options, remarks), remarks)
    spelt, expansion = equations.spelt, equations.expansion
    starts = Starts(
        equations.formulas, expansion, remarks, equations.constant, options.number("t0")
    )
    starts.read(equations.delayed())
    equations.review()

    values = {each.key: starts.parameter(each) for each in source.of_kind(Kind.PARAMETER)}
    parameters = {spelt(key): value for key, value in values.items() if key not in expansion.fixed}
    initial = {spelt(key): value for key, value in starts.initial.items()}
    simulation: dict[str, Any] = {
        "until": _duration(options, equations.is_map, remarks),
        "initial": initial,
    }
    if starts.history:
        simulation["history"] = {spelt(key): value for key, value in starts.history.items()}
    numbers, lines = zip(*equations.text(), strict=True)
    imported = Imported(
        equations="\n".join(lines) + "\n",
        parameters=parameters,
        guess=initial,
        simulation=simulation,
        branch=_auto_range(equations, remarks),
        ignore_case=True,
        lines=dict(enumerate(numbers, 1)),
    )
    model = imported.model()
    imported = _with_angles(imported, equations, remarks)
    if not (model.is_map or imported.angles):
        imported = replace(imported, aside=without_feedback(model))
    places = {spelt(key): equations.line(key) for key in source.is_map}
    imported = off_singular_start(imported, model, places, remarks)
    return replace(imported, warnings=remarks.warnings, notes=remarks.notes)


def _is_map(source: Source, options: Options, remarks: Remarks) -> bool:
    flows = [source.definitions[key] for key, is_map in source.is_map.items() if not is_map]
    if flows and options.is_discrete:
        remarks.note(options.line("meth"), "The method is discrete, so each x'= is a map, x(t+1)=.")
    elif flows and any(source.is_map.values()):
        remarks.warn(
            flows[0].line.number,
            f"The equation of {flows[0].name} looks like a differential one. But another has the "
            "form x(t+1)=, so XPPAUT iterates them all as maps. So do we.",
        )
    return options.is_discrete or any(source.is_map.values())


def _duration(options: Options, is_map: bool, remarks: Remarks) -> float:
    total = options.number("total")
    until = math.floor(abs(total)) if is_map else abs(total)
    if not until:
        raise refusal(options.line("total"), "This total leaves no time to run. Raise it.")
    if total < 0:
        remarks.warn(
            options.line("total"),
            f"The simulation lasts for {written(until)}. XPPAUT's has no end if total < 0.",
        )
    if options.number("dt") < 0:
        remarks.warn(
            options.line("dt"),
            "The simulation runs forward in time. With a negative dt, XPPAUT's runs backward.",
        )
    return until


def _auto_range(equations: Equations, remarks: Remarks) -> dict[str, Any] | None:
    """AUTO varies the file's first parameter, unless another is chosen in its menu."""
    options = equations.options
    if not (line := options.line("parmin") or options.line("parmax")):
        return None
    low, high = options.number("parmin"), options.number("parmax")
    free = (
        each.key
        for each in equations.source.of_kind(Kind.PARAMETER)
        if each.line.text.lstrip()[0] in "pP" and each.key not in equations.expansion.fixed
    )
    if (key := next(free, None)) is None or not low < high:
        remarks.note(line, "AUTO's range is not used: it is empty, or there is no parameter.")
        return None
    name = equations.spelt(key)
    remarks.note(
        line,
        f"AUTO's range, {written(low)} to {written(high)}, is taken to be for {name}, the file's "
        "first parameter.",
    )
    return {"parameter": name, "range": [low, high]}


def _with_angles(imported: Imported, equations: Equations, remarks: Remarks) -> Imported:
    options = equations.options
    if not options.folded:
        return imported
    keys = list(dict.fromkeys(each.text.lower() for each in options.folded))
    is_turn = math.isclose(options.number("tor_per"), 2 * math.pi, rel_tol=_FULL_TURN)
    if is_turn and all(key in equations.source.is_map for key in keys):
        with suppress(InputError):
            periodic = replace(imported, angles=tuple(map(equations.spelt, keys)))
            periodic.model()
            return periodic
    remarks.note(
        options.folded[0].line,
        f"fold is not applied to {listed(keys)}: an angle is a state in which the equations have "
        "the period 2 pi.",
    )
    return imported
