"""All that one run of a study found."""

from dataclasses import dataclass

from ..continuation import Branch, Equilibrium, Plane


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """`study` is the complete study as TOML, equations included; running it gives this again."""

    name: str
    title: str
    study: str
    states: tuple[str, ...]
    is_map: bool
    equilibria: tuple[Equilibrium, ...]
    branch: Branch | None = None
    plane: Plane | None = None
    #: Remarks on the run as a whole. The branch and the plane carry their own.
    notes: tuple[str, ...] = ()

    @property
    def doubts(self) -> tuple[str, ...]:
        """Everything that is missing or failed its audit."""
        uncounted = [each.note for each in self.equilibria if each.unstable < 0]
        parts = (part.doubts for part in (self.branch, self.plane) if part)
        return (*uncounted, *(doubt for doubts in parts for doubt in doubts))

    @property
    def status(self) -> str:
        """``"complete"``, or ``"incomplete"`` if there are `doubts`."""
        return "incomplete" if self.doubts else "complete"
