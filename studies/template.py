"""A study written out for people: with comments for `hopfmap new`, in brief for `check`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import tomli_w

from ..results.analyses.base import in_reading_order
from ..results.sweep.records import size_of
from .advice import remarks_on
from .analyses.base import Analysis
from .schema import CLAIMS
from .study import ANALYSES, Study, asked_of, keys_of, sweep_of

#: What `hopfmap new` starts from when no study is named.
STARTER = "mackey-glass"

_COMMENTS = {
    "equations": """\
# One equation or named expression to a line:
#   x' = ...       a differential equation     x[t+1] = ...   a map
#   x(t - tau)     a fixed delay               x[t - d]       a map's delay
#   lag(x, T, m)   a gamma-distributed delay with mean T and shape m
#   f(u) = ...     a function                  x[i]' = ... for i in 1..N   a family""",
    "domain": '# Only equilibria that meet these inequalities count, as in ["x > 0"].',
    "conserved": "# Sums of states that never change, with their values.",
    "angles": "# States that are taken modulo 2 pi.",
    "period": "# The period of the equations in t. Diagrams follow the response of that period.",
    "aside": "# States that feed back on nothing. Only a simulation has them.",
    "hold_t": "# All but the simulation holds t at this time.",
    "equilibria": '# "guess" follows the equilibrium near [guess]; "all" searches for others too.',
    "parameters": "# Every parameter needs a value, those on the axes too.",
    "guess": "# Roughly where the equilibrium lies: numbers, or expressions in quotes.",
}
_IMPORTED_COMMENT = "# Where the equations come from. Read the warnings: every result repeats them."
_SWEEP_COMMENT = "# Repeat the study over the product of these values."
_SWEEP_EXAMPLE = "# [sweep]\n# a = [1, 2, 5]\n# b = { range = [0, 1], points = 11 }"
_FIGURE_COMMENT = "# How the figures are drawn. Changing only this computes nothing again."
_FIGURE_EXAMPLE = """\
# [figure]
# labels = { a = "growth rate a (per year)" }
# size = [5, 3]         # inches
# curves = "stability"  # only where stability changes
# points = false        # no markers"""
#: Whole floats below this are written with no point; larger ones read better with an exponent.
_SHORT_WHOLE = 1e9
#: In a list, a text that is longer gets a line of its own.
_LONG_TEXT = 60
#: So many states or parameters fill a few lines.
_MOST_LISTED = 30


def commented(study: Study) -> str:
    """The study as one file with its equations, and a comment on each part."""
    keys = keys_of(study)
    parts = [_entry("title", keys.pop("title"))]
    parts += [
        f"{comment}\n{_entry(name, keys[name])}"
        for name, comment in _COMMENTS.items()
        if name in keys
    ]
    if "imported" in keys:
        parts.append(f"{_IMPORTED_COMMENT}\n{_entry('imported', keys['imported'])}")
    tables = [(each.place[0], each.comment, each.example) for each in _outer_analyses().values()]
    tables.append(("sweep", _SWEEP_COMMENT, _SWEEP_EXAMPLE))
    tables.append(("figure", _FIGURE_COMMENT, _FIGURE_EXAMPLE))
    for name, comment, example in tables:
        parts.append(f"{comment}\n{_entry(name, keys[name]) if name in keys else example}")
    return "\n\n".join(parts) + "\n"


def described(study: Study) -> list[str]:
    """What `hopfmap check` says of the study, line by line."""
    model, asked, others = study.model, asked_of(study), []
    kind = "map" if model.is_map else "differential equations"
    values = [f"{name} = {_in_brief(value)}" for name, value in model.parameters.items()]
    lines = [f"{kind} in {_listed(model.states)}", f"parameters: {_listed(values) or 'none'}"]
    lines += [f"{key}: {_listed(texts)}" for key in CLAIMS[1:] if (texts := getattr(model, key))]
    lines += [f"period: {model.period}"] * bool(model.period)
    for name, analysis in _outer_analyses().items():
        if name in asked and (axes := analysis.axes(asked[name])):
            inner = (ANALYSES[each] for each in asked if ANALYSES[each].place[:-1] == (name,))
            remarks = "".join(each.remark for each in inner)
            lines.append(f"{name} in {' and '.join(axis.parameter for axis in axes)}{remarks}")
        elif name in asked:
            others.append(name)
    if others:
        lines.append(", ".join(others))
    if swept := sweep_of(study).axes:
        sizes = " x ".join(f"{axis.name} ({len(axis)})" for axis in swept)
        lines.append(f"sweep over {sizes}: {size_of(swept):,} cases")
    return lines + [f"Note: {each}" for each in remarks_on(study)]


def _in_brief(value: Any) -> str:
    return f"{' x '.join(map(str, np.shape(value)))} numbers" if np.ndim(value) else f"{value:g}"


def _listed(texts: Sequence[str]) -> str:
    if len(texts) <= _MOST_LISTED:
        return ", ".join(texts)
    return f"{', '.join(texts[: _MOST_LISTED // 4])}, ..., {texts[-1]} ({len(texts):,} in all)"


def _outer_analyses() -> dict[str, Analysis]:
    """Those whose table stands within no other."""
    return {name: each for name, each in in_reading_order(ANALYSES).items() if len(each.place) == 1}


def _entry(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return "\n".join([f"[{name}]", *(_inline(key, item) for key, item in value.items())])
    if name == "equations":
        return tomli_w.dumps({name: value.strip() + "\n"}, multiline_strings=True).rstrip()
    return _inline(name, value)


def _inline(name: str, value: Any) -> str:
    key = tomli_w.dumps({name: 0}).rpartition(" = ")[0]  # quoted if it needs to be
    return f"{key} = {_literal(value)}"


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_inline(key, item) for key, item in value.items())} }}"
    if isinstance(value, list):
        items = list(map(_literal, value))
        if any(len(item) > _LONG_TEXT for item in items if item.startswith('"')):
            return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    whole = isinstance(value, float) and value.is_integer() and abs(value) < _SHORT_WHOLE
    return tomli_w.dumps({"x": int(value) if whole else value}).removeprefix("x = ").rstrip()
