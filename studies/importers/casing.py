"""Spell a study's names as its model does, where the model's own language ignores case."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ...kernels import InputError
from ...kernels.language.names import NAME

#: Where a study has the model's names, at any depth: as the keys of a table, or in texts.
_TABLES = ("parameters", "guess", "initial", "history", "sweep", "labels", "window", "box")
_TEXTS = ("parameter", "domain", "conserved", "angles", "aside", "period", "states", "weight")
_NAME = re.compile(rf"(?<![\w.]){NAME}")


class Casing:
    """A name that is written as the model has it, or that fits several, stays as it is."""

    def __init__(self, equations: str, parameters: Iterable[str]) -> None:
        self._known = {"t", *_NAME.findall(re.sub("#.*", "", equations)), *parameters}
        alike: dict[str, list[str]] = {}
        for name in self._known:
            alike.setdefault(name.lower(), []).append(name)
        self._by_lower = {key: names[0] for key, names in alike.items() if len(names) == 1}

    def text(self, text: str) -> str:
        return _NAME.sub(
            lambda found: (
                found[0]
                if found[0] in self._known
                else self._by_lower.get(found[0].lower(), found[0])
            ),
            text,
        )

    def path(self, dotted: str) -> str:
        """The key of a change, such as ``IAPP`` or ``simulation.initial.V``."""
        parts = dotted.split(".")
        pairs = zip(["parameters" * (len(parts) == 1), *parts], parts, strict=False)
        return ".".join(self.text(part) if outer in _TABLES else part for outer, part in pairs)

    def keys(self, table: Mapping[str, Any], place: tuple[str, ...] = ()) -> dict[str, Any]:
        has_names = bool(place) and place[-1] in (*_TABLES, "trajectories")
        found: dict[str, Any] = {}
        for given, value in table.items():
            if (key := self.text(given) if has_names else given) in found:
                raise InputError(
                    f"'{key}' is given twice, since this model's names ignore case. Remove one.",
                    (*place, given),
                )
            if not has_names:
                found[key] = self._value(value, (*place, key))
            elif isinstance(value, str) and place[-1] != "labels":
                found[key] = self.text(value)
            else:
                found[key] = value
        return found

    def _value(self, value: Any, place: tuple[str, ...]) -> Any:
        if isinstance(value, dict):
            return self.keys(value, place)
        if isinstance(value, list):
            return [self._value(each, place) for each in value]
        return self.text(value) if isinstance(value, str) and place[-1] in _TEXTS else value
