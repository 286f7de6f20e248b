"""The course in time of any symbol of a translated SBML file, be it a state or not."""

import numpy as np

from hopfmap.kernels import simulate
from hopfmap.kernels.arrays import Floats
from hopfmap.kernels.integrators.inputs import Settings, read_start
from hopfmap.kernels.language.graph import Node
from hopfmap.kernels.model import translation_of
from hopfmap.studies.importers.naming import Names
from hopfmap.studies.importers.records import Imported

#: Both tolerances are this much tighter than the usual ones, so that a difference is no error of
#: the integrator.
_TIGHTER = 1e-2


class Series:
    """A symbol is NaN at the times that the run did not reach, and `reason` says why."""

    def __init__(self, imported: Imported, times: Floats) -> None:
        self.model, self.keys = imported.model(), imported.simulation
        self.program, self.times = translation_of(self.model).program, times
        self.reason = ""
        self._runs: dict[bytes, Floats] = {}

    def __contains__(self, source: str) -> bool:
        return Names([source])[source] in self.program.names

    def __getitem__(self, source: str) -> Floats:
        return self._at(self.program.names[Names([source])[source]], self.times)

    def _at(self, node: int, times: Floats) -> Floats:
        program, graph = self.program, self.program.graph.copy()
        inputs = [*self._states(times).T, *(self.model.parameters[k] for k in program.parameters)]
        changes = {}
        for number in graph.needed_for([node]):
            if (lag := graph.nodes[number]).operation == "lag":
                delay = self._at(program.kernels[lag.label[0]].mean, times)
                changes[number] = graph.add(Node("input", label=len(inputs)))
                inputs.append(self._at(lag.arguments[0], times - delay))
        (values,) = graph.evaluate(
            graph.substitute([node], changes),
            lambda leaf: times if leaf.operation == "time" else inputs[leaf.label],
        )
        return np.broadcast_to(values, times.shape)

    def _states(self, times: Floats) -> Floats:
        if times.tobytes() not in self._runs:
            initial, history = self.keys["initial"], self.keys.get("history")
            states = np.full((len(times), len(self.model.states)), np.nan)
            start = read_start(self.model, initial, history)
            states[times == 0] = start.state
            if (times < 0).any():
                states[times < 0] = start.history(times[times < 0])
            wanted, places = np.unique(times[times > 0], return_inverse=True)
            if len(wanted):
                run = simulate(
                    self.model,
                    wanted[-1],
                    initial,
                    history=history,
                    times=wanted,
                    rtol=Settings.rtol * _TIGHTER,
                    atol=self.keys.get("atol", Settings.atol) * _TIGHTER,
                    stop_at_domain=False,
                )
                reached = np.full((len(wanted), states.shape[1]), np.nan)
                reached[: len(run.times)] = run.states
                states[times > 0] = reached[places]
                self.reason = run.reason if len(run.times) < len(wanted) else self.reason
            self._runs[times.tobytes()] = states
        return self._runs[times.tobytes()]
