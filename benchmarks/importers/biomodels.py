"""An SBML model against libroadrunner, and a window for a map of it."""

from collections.abc import Iterator
from pathlib import Path

import libsbml
import numpy as np

from hopfmap.continuation import Axis
from hopfmap.kernels.arrays import Floats
from hopfmap.kernels.integrators.inputs import Settings
from hopfmap.kernels.model import translation_of
from hopfmap.studies.importers.naming import Names
from hopfmap.studies.importers.records import Imported
from hopfmap.studies.importers.sbml.kinetics import PEER_DIFFERS

from .sbml_series import Series
from .verdicts import Outcome, Verdict

_TIMES = 201
#: Two runs agree if no symbol differs by more than this share of its largest value.
_AGREEMENT = 1e-4
#: The peer runs at both. Where those runs part, as in chaos, the comparison ends.
_PEER_TOLERANCES = (1e-12, 1e-10)
#: Between two times of output. A run that needs more has met a singularity.
_PEER_STEPS = 500_000
#: A window reaches this factor either way from the file's values.
_REACH = 2.0
_WINDOWS = 3


def compare(path: Path, imported: Imported) -> Verdict:
    document = libsbml.readSBMLFromFile(str(path))
    model, times = document.getModel(), np.linspace(0, imported.simulation["until"], _TIMES)
    selections = {rule.getVariable(): rule.getVariable() for rule in model.getListOfRules()}
    for each in model.getListOfSpecies():
        source = each.getId()
        selections[source] = source if each.getHasOnlySubstanceUnits() else f"[{source}]"
    atol = imported.simulation.get("atol", Settings.atol)
    try:
        fine, coarse = (
            _peer(path, list(selections.values()), times, rtol, atol * rtol / Settings.rtol)
            for rtol in _PEER_TOLERANCES
        )
    except (ImportError, RuntimeError) as error:
        return Verdict(Outcome.UNCHECKED, f"libroadrunner: {' '.join(str(error).split()):.100}")
    scales = np.maximum(abs(np.nan_to_num(fine)).max(axis=0), atol / _AGREEMENT)
    count = np.logical_and.accumulate((abs(fine - coarse) <= _AGREEMENT * scales).all(axis=1)).sum()
    if count < 2:
        return Verdict(Outcome.UNCHECKED, "libroadrunner does not agree with itself.")
    series = Series(imported, times[:count])
    found = np.column_stack([series[source] for source in selections])
    errors = np.nan_to_num(abs(found - fine[:count]) / scales, nan=np.inf).max(axis=0)
    worst = list(selections)[errors.argmax()]
    detail = f"{errors.max():.1e} in {worst}, up to t = {times[count - 1]:g}. {series.reason}"
    if errors.max() <= _AGREEMENT:
        return Verdict(Outcome.AGREES, detail.strip())
    is_said = any(PEER_DIFFERS in each.text for each in imported.warnings)
    return Verdict(Outcome.EXPLAINED if is_said else Outcome.WRONG, detail.strip())


def _peer(path: Path, selections: list[str], times: Floats, rtol: float, atol: float) -> Floats:
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    peer = roadrunner.RoadRunner(str(path))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = rtol, atol
    peer.integrator.maximum_num_steps = _PEER_STEPS
    return np.array(peer.simulate(times[0], times[-1], len(times), selections))


def map_axes(path: Path, imported: Imported) -> Iterator[tuple[Axis, Axis]]:
    """The parameters in pairs, in the file's order: those that are positive, are no compartments,
    and stand in the rate of a state that is not set aside."""
    document = libsbml.readSBMLFromFile(str(path))
    homes = [each.getId() for each in document.getModel().getListOfCompartments()]
    program, names = translation_of(imported.model()).program, Names(homes)
    rates = dict(zip(program.states, program.right_sides, strict=True))
    used = program.parameters_of([rates[each] for each in rates if each not in imported.aside])
    used -= {names[each] for each in homes}
    axes = [
        Axis(each, (value / _REACH, value * _REACH), log=True)
        for each, value in imported.parameters.items()
        if each in used and 0 < value < np.inf
    ]
    yield from list(zip(axes[::2], axes[1::2], strict=False))[:_WINDOWS]
