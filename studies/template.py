"""A commented study for users to edit."""

from typing import Any

import tomli_w

from .study import Study

#: What `hopfmap new` starts from when no study is named.
STARTER = "mackey-glass"

_COMMENTS = {
    "equations": """\
# One equation or named expression to a line:
#   x' = ...       a differential equation     x[t+1] = ...   a map
#   x(t - tau)     a fixed delay               x[t - d]       a map's delay
#   lag(x, T, m)   a gamma-distributed delay with mean T and shape m""",
    "domain": '# Only equilibria that meet these inequalities count, as in ["x > 0"].',
    "equilibria": '# "guess" follows the equilibrium near [guess]; "all" searches for others too.',
    "parameters": "# Every parameter needs a value, those on the axes too.",
    "guess": "# Roughly where the equilibrium lies: numbers, or expressions in quotes.",
    "branch": "# A one-parameter diagram.",
    "cycles": "# Periodic orbits from each Hopf point of [branch], landing on the values `at`.\n"
    "# With from_simulation = true, also from the cycle that [simulation] settles on.",
    "plane": "# The two-parameter map. `points` sets the grid that audits it.\n"
    "# Here and under [branch], `attractors = true` also simulates on a coarser grid.",
    "simulation": "# One solution from t = 0. `history` gives its past, and may use t.",
    "phase": "# The portrait and global analysis of two differential equations with no delay.",
    "sweep": "# Repeat the study over the product of these values.",
}
_EXAMPLES = {
    "branch": '# [branch]\n# parameter = "a"\n# range = [0, 1]',
    "cycles": "# [cycles]\n# at = [0.5]",
    "plane": '# [plane]\n# x = { parameter = "a", range = [0, 1] }\n'
    '# y = { parameter = "b", range = [0.1, 10], log = true }',
    "simulation": "# [simulation]\n# until = 100\n# initial = { x = 1 }",
    "phase": "# [phase]\n# window = { x = [0, 4], y = [0, 5] }\n"
    "# trajectories = [{ x = 1, y = 1 }]",
    "sweep": "# [sweep]\n# a = [1, 2, 5]\n# b = { range = [0, 1], points = 11 }",
}


def commented(study: Study) -> str:
    """The study as one file with its equations, and a comment on each part."""
    keys = study._keys()
    parts = [_entry("title", keys.pop("title"))]
    for name, comment in _COMMENTS.items():
        parts.append(f"{comment}\n{_entry(name, keys[name]) if name in keys else _EXAMPLES[name]}")
    return "\n\n".join(parts) + "\n"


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
        return f"[{', '.join(map(_literal, value))}]"
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e9
    return tomli_w.dumps({"x": int(value) if whole else value}).removeprefix("x = ").rstrip()
