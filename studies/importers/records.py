"""What a translator makes of another program's model file.

A translator is a function from a path to an `Imported`. What it cannot translate it refuses with
`InputError(message, line=n)`, where n is the line of the file. The caller adds the file's name and
that line to the message.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...kernels import InputError, Model


class Remark(NamedTuple):
    """Whole sentences on the translation, and the line of the file that they are about, if any."""

    line: int | None
    text: str


@dataclass(frozen=True, kw_only=True)
class Imported:
    """A model file in our language. All names are ours, and the keys are those of a study file."""

    title: str = ""
    equations: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: For every state, a number or an expression in the parameters: usually its initial value.
    guess: Mapping[str, Any] = field(default_factory=dict)
    domain: tuple[str, ...] = ()
    #: No sum may hold a state that is set aside.
    conserved: tuple[str, ...] = ()
    angles: tuple[str, ...] = ()
    #: States that feed back on nothing. They are simulated, but equilibria leave them out. No
    #: equation of another state, no sum and no entry of the domain may use them.
    aside: tuple[str, ...] = ()
    #: The file's own run, as the keys of [simulation]: `until`, `initial`, and any others. Leave
    #: one state of each conserved sum out of `initial`, so that its total can be changed.
    simulation: Mapping[str, Any]
    #: The keys of [branch], if the file names a parameter and its range.
    branch: Mapping[str, Any] | None = None
    #: Whether a study may write the names in any case.
    ignore_case: bool = False
    #: Where the translation may not compute what the file's author saw or meant.
    warnings: tuple[Remark, ...] = ()
    #: What else was changed, chosen or left out. The note on `aside` is added by the runner.
    notes: tuple[Remark, ...] = ()
    #: For lines of `equations`, counted from 1, the line of the file that each comes from.
    lines: Mapping[int, int] = field(default_factory=dict)
    #: While a model lives, its text is not parsed again. Copies by `replace` share this.
    _built: list[Model] = field(default_factory=list, repr=False, compare=False)

    def model(self) -> Model:
        """The whole model, with the states that are set aside. An error has the file's line."""
        try:
            model = Model(
                self.equations,
                self.parameters,
                domain=self.domain,
                guess=self.guess,
                conserved=self.conserved,
                angles=self.angles,
            )
        except InputError as error:
            raise InputError(
                f"Its translation cannot be used. {error}", line=self.lines.get(error.line or 0)
            ) from None
        self._built[:] = [model]
        return model
