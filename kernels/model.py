"""A model: equations, the values of their parameters, a domain and a guess."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from .arrays import Floats
from .chain import expand
from .checks import check_claims, check_kernels
from .errors import InputError, brief, suggestion
from .language.names import folded, respelt, spelt_as_in, split_entry
from .language.reading import Text
from .language.scope import entry_name
from .language.tables import by_state, names_for_states
from .language.tokens import Source
from .language.typesetting import as_tex
from .language.writing import written_out
from .parameters import as_number, is_list, read_parameters
from .periodic.claim import check_period, period_text
from .rewrites.angles import RETURN_RATE, return_rate
from .translation import Translation, translate

#: A state at which equations are tried, since they are seldom singular there as they are at 0 or 1.
_GENERIC_STATE = 0.7
_EXAMPLES = {
    "domain": ("The domain", "x > 0"),
    "conserved": ("'conserved'", "S + I + R = N"),
    "angles": ("'angles'", "theta"),
}


def bundled_model_files() -> dict[str, Path]:
    """The files of the bundled models, by name."""
    paths = (Path(__file__).parent / "models").glob("*.toml")
    return dict(sorted((path.stem, path) for path in paths))


@dataclass(frozen=True, init=False)
class Model:
    """A system of differential equations or a map, with or without delays.

    Parameters
    ----------
    equations
        One equation or named expression to a line. The text is parsed, never run.
    parameters
        A value for every parameter: a number, a text such as ``"1/3"``, a list or a list of rows.
    domain
        Inequalities such as ``"x > 0"``. Only equilibria that meet all of them count.
    guess
        Roughly where the equilibrium of interest lies: for any of the states, a number or an
        expression in the parameters. One value serves a whole family.
    conserved
        Sums of states that never change, with their values, such as ``"S + I + R = N"``.
    angles
        The states that are taken modulo 2 pi.
    period
        The period of the equations in ``t``: a number, or an expression in the parameters.

    Raises
    ------
    InputError
        If the text cannot be read, a name is unknown, or a delay or shape is not valid.
    """

    equations: str
    parameters: Mapping[str, Any]
    domain: tuple[str, ...]
    guess: Mapping[str, Any]
    conserved: tuple[str, ...]
    angles: tuple[str, ...]
    period: str | None
    _translation: Translation = field(init=False, repr=False, compare=False)

    def __init__(
        self,
        equations: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        domain: Sequence[str] = (),
        guess: Mapping[str, Any] | None = None,
        conserved: Sequence[str] = (),
        angles: Sequence[str] = (),
        period: str | float | None = None,
    ) -> None:
        values = read_parameters(_by_name(parameters, "parameters"))
        claims = _texts(domain, "domain"), _texts(conserved, "conserved"), _texts(angles, "angles")
        if not isinstance(equations, str):
            raise InputError(
                f"The equations must be one text, a line for each, not {brief(equations)}.",
                ("equations",),
            )
        translation = translate(text := Text(equations, *claims), values)
        guess = respelt(_by_name(guess, "guess"), names_for_states(translation.program), ("guess",))
        vars(self).update(
            text._asdict(),
            parameters=MappingProxyType(values),
            guess=MappingProxyType(
                {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in guess.items()}
            ),
            period=period_text(period),
            _translation=translation,
        )
        self._check_infinities()
        check_kernels(translation, values, {})
        check_claims(translation, values, {})
        if self.period is not None:
            check_period(translation.program, self.period, values, {})
        guessed_state(self)

    def __reduce__(self) -> tuple:
        """Pickle the text alone: the addresses of compiled code mean nothing elsewhere."""
        claims = self.conserved, self.angles, self.period
        return _rebuild, (
            self.equations,
            dict(self.parameters),
            self.domain,
            dict(self.guess),
            *claims,
        )

    def _repr_latex_(self) -> str:
        """What a notebook shows."""
        return f"$${as_tex(self.equations, frozenset(self._translation.program.names))}$$"

    @classmethod
    def bundled(cls, name: str) -> Model:
        """The bundled model called `name`, as listed by ``hopfmap list``."""
        files = bundled_model_files()
        if name not in files:
            raise InputError(
                f"There is no bundled model '{name}'.{suggestion(name, files)} "
                f"The bundled models are {', '.join(files)}.",
                ("model",),
            )
        keys = tomllib.loads(files[name].read_text(encoding="utf-8"))
        del keys["title"]
        return cls(**keys)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of their equations."""
        return self._translation.program.states

    @property
    def is_map(self) -> bool:
        """Whether time is discrete."""
        return self._translation.program.is_map

    def with_parameters(self, /, **values: Any) -> Model:
        """The same model with some parameters changed, or single entries such as ``w[1,2]``.

        Nothing is compiled again, unless a list changes, or a parameter that sets a range.
        """
        values = respelt(values, self.parameters, ("parameters",))
        for name in values:
            if not is_list(self.parameters.get(split_entry(folded(name))[0])):
                require_parameter(self, name, ("parameters", name), fixed=True)
        return replace(self, parameters={**self.parameters, **values})

    def expand_chains(self) -> Model:
        """The equivalent model in which each gamma kernel is a chain of ODEs.

        Shapes must be whole numbers, and stop being parameters. Fixed delays are kept.
        """
        program = self._translation.program
        if not all(term.plain for term in program.lags):
            return self._written_out().expand_chains()
        expansion = expand(self.equations, program, self.parameters)
        guess = dict(self.guess)
        known = dict(zip(self.states, guessed_state(self), strict=True))
        at_rest = program.evaluate(list(expansion.stages.values()), {**self.parameters, **known})
        for name, value in zip(expansion.stages, at_rest, strict=True):
            if math.isfinite(value):
                guess[name] = float(value)
        frozen = "".join(
            f"{name} = {self.parameters[name]!r}\n" for name in sorted(expansion.fixed)
        )
        free = {name: v for name, v in self.parameters.items() if name not in expansion.fixed}
        return replace(self, equations=expansion.equations + frozen, parameters=free, guess=guess)

    def _written_out(self) -> Model:
        program = self._translation.program
        text = written_out(program, self.parameters)
        values = {k: self.parameters[k] for k in program.parameters if k not in program.structure}
        guess = {
            k: x
            for k, x in zip(self.states, guessed_state(self).tolist(), strict=True)
            if not math.isnan(x)
        }
        return Model(parameters=values, guess=guess, period=self.period, **text._asdict())

    def _check_infinities(self) -> None:
        program = self._translation.program
        for name in sorted(program.parameters_of(program.right_sides)):
            if math.isinf(self.parameters[name]):
                values = {**self.parameters, **dict.fromkeys(self.states, _GENERIC_STATE)}
                if not np.isfinite(program.evaluate(program.right_sides, values)).all():
                    raise InputError(
                        f"'{name}' is infinite, which leaves the equations undefined. "
                        "Give it a finite value.",
                        ("parameters", name),
                    )
                return


# What follows serves the other layers of hopfmap and is not promised to users.


def translation_of(model: Model) -> Translation:
    return vars(model)["_translation"]


def working_model(model: Model, circles: bool = True, forced: bool = False) -> Model:
    """The model as the analyses of equilibria and cycles see it, whose parameters are all numbers.

    It has no conserved sum, and unless `circles` is false, no angle. It may depend on time if it
    has a period and the caller takes `forced` models.
    """
    translation = translation_of(model)
    program = translation.program
    if program.has_time and not (forced and model.period):
        remedy = 'If they are periodic, add a line such as period = "2*pi/w". ' * (not model.period)
        raise InputError(
            f"These equations depend on time, so they have no equilibria to analyse. {remedy}Use "
            "[simulation], or write a parameter in place of t to hold the forcing fixed.",
            ("equations",),
        )
    working = translation.working if circles else translation.reduced
    if working is translation and len(model.parameters) == len(program.parameters):
        return model
    values = {name: model.parameters[name] for name in program.parameters}
    if RETURN_RATE in working.program.parameters:
        state = np.nan_to_num(guessed_state(model), nan=_GENERIC_STATE)
        values[RETURN_RATE] = return_rate(
            program, values | dict(zip(model.states, state, strict=True))
        )
    inner = object.__new__(Model)
    vars(inner).update(vars(model), parameters=MappingProxyType(values), _translation=working)
    return inner


def bare_model(
    translation: Translation,
    parameters: Mapping[str, float],
    guess: Mapping[str, float] | None = None,
) -> Model:
    """A model that no user wrote: it has no text, and nothing is checked."""
    model = object.__new__(Model)
    vars(model).update(
        Text("", (), (), ())._asdict(),
        parameters=MappingProxyType({k: parameters[k] for k in translation.program.parameters}),
        guess=MappingProxyType(dict(guess or {})),
        period=None,
        _translation=translation,
    )
    return model


def moved_model(model: Model, values: Mapping[str, float]) -> Model:
    """`with_parameters` for a solver: nothing is checked again."""
    moved = object.__new__(Model)
    vars(moved).update(vars(model), parameters=MappingProxyType({**model.parameters, **values}))
    return moved


def guessed_state(model: Model) -> Floats:
    """The guess as numbers, NaN for the states that have none. A derivative's is zero."""
    own = translation_of(model)
    program = (own.origin or own).program
    state = {
        name: 0.0 if name.endswith("'") or (own.origin and name in program.angles) else np.nan
        for name in program.states
    }
    for name, (guess, key, indices) in by_state(
        program, model.guess, ("guess",), "The guess"
    ).items():
        if isinstance(guess, str):
            value = program.constant(Source(guess, key), model.parameters, **indices)
        else:
            value = as_number(guess, key)
        state[name] = value if math.isfinite(value) else np.nan
    return np.array(list(own.own_states(state).values()))


def require_parameter(model: Model, name: str, key: tuple[str, ...], fixed: bool = False) -> str:
    """The parameter's name as the model spells it. Unless `fixed`, it must be free to vary."""
    name = spelt_as_in(model.parameters, name)
    stem = split_entry(folded(name))[0] if name not in model.parameters else name
    if not fixed and is_list(model.parameters.get(stem)):
        entry = name if name != stem else entry_name(stem, [1] * np.ndim(model.parameters[stem]))
        raise InputError(
            f"'{stem}' is a list, which cannot vary. Vary a factor on it, or give one entry a line "
            f'of its own under [parameters], as in "{entry}" = 0.5.',
            key,
        )
    if name not in model.parameters:
        raise InputError(
            f"'{name}' is not a parameter of the model.{suggestion(name, model.parameters)} "
            f"Its parameters are: {', '.join(model.parameters) or 'none':.500}.",
            key,
        )
    if not fixed and name in translation_of(model).program.structure:
        raise InputError(
            f"'{name}' sets a range or an index of the equations, so it cannot vary. Run a study "
            f"for each value, as with --set {name}=5.",
            key,
        )
    return name


def _by_name(table: Any, key: str) -> Mapping[str, Any]:
    with suppress(TypeError, ValueError):
        table = {} if table is None else dict(table)
    if not isinstance(table, dict) or not all(isinstance(name, str) for name in table):
        raise InputError(
            f"'{key}' must give values by name, as in {{'x': 1}}, not {brief(table)}.", (key,)
        )
    return table


def _texts(given: object, key: str) -> tuple[str, ...]:
    texts = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not all(isinstance(text, str) for text in texts):
        subject, example = _EXAMPLES[key]
        raise InputError(
            f'{subject} must be texts such as "{example}", not {brief(given)}.', (key,)
        )
    return texts


def _rebuild(
    equations: str,
    parameters: dict,
    domain: Sequence[str],
    guess: dict,
    conserved: Sequence[str] = (),
    angles: Sequence[str] = (),
    period: str | None = None,
) -> Model:
    return Model(
        equations,
        parameters,
        domain=domain,
        guess=guess,
        conserved=conserved,
        angles=angles,
        period=period,
    )
