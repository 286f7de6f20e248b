"""Models and independent methods that several tests share."""

import numpy as np

from hopfmap.kernels import Model

INF = float("inf")


def model(equations, domain=(), guess=None, **parameters):
    return Model(equations, parameters, domain=domain, guess=guess)


def island(**changes):
    return Model.bundled("island").with_parameters(**changes)


def stirred_tank():
    equations = "u' = -u + D*(1 - u)*exp(v); v' = -v + 14*D*(1 - u)*exp(v) - B*v"
    return model(equations, guess={"u": 0, "v": 0}, D=0, B=2)


def two_neurons():
    equations = """
    x1' = -x1/2 - tanh(x1(t - taus)) + tanh(x2(t - 0.2))
    x2' = -x2/2 - tanh(x2(t - taus)) + a21*tanh(x1(t - 0.2))
    """
    return model(equations, guess={"x1": 0, "x2": 0}, taus=1.5, a21=0.5)


def events(branch, kind=None):
    """The parameter's values at a branch's events."""
    name = branch.axis.parameter
    return [event.parameters[name] for event in branch.events if kind in (None, event.type)]


def points(plane, kind):
    return [tuple(point.parameters.values()) for point in plane.points if point.type == kind]


def curves(plane, kind):
    return [curve for curve in plane.curves if curve.type == kind]


def areas(plane, unstable):
    return [region.area for region in plane.regions if region.unstable == unstable]


def assert_clean(plane):
    assert plane.doubts == ()
    assert plane.audit.mismatches == 0
    assert plane.audit.checked == plane.unstable.size


def linear_equations(blocks, terms):
    """x' = sum_k blocks[k] x_k as text, where terms[k] formats a state as x_k sees it."""
    n = len(blocks[0])
    rows = (
        " + ".join(
            f"({float(block[i, j])!r})*{term.format(f'x{j}')}"
            for block, term in zip(blocks, terms, strict=True)
            for j in range(n)
        )
        for i in range(n)
    )
    return "\n".join(f"x{i}' = {row}" for i, row in enumerate(rows))


def with_entries(n, **terms):
    """x' = a term(x) + b term(x) + ..., with every entry a parameter, so that it compiles once."""
    rows = (
        " + ".join(
            f"{name}{i}_{j}*{term.format(f'x{j}')}"
            for name, term in terms.items()
            for j in range(n)
        )
        for i in range(n)
    )
    equations = "\n".join(f"x{i}' = {row}" for i, row in enumerate(rows))

    def at(*blocks, **others):
        entries = {
            f"{name}{i}_{j}": block[i, j]
            for name, block in zip(terms, blocks, strict=True)
            for i, j in np.ndindex(n, n)
        }
        return Model(equations, entries | others, guess={f"x{i}": 0 for i in range(n)})

    return at


def chebyshev_roots(present, delayed, delay, degree=60):
    """The roots of x' = A x + B x(t - delay), from a Chebyshev collocation of its generator."""
    return generator_roots([(0, present), (delay, delayed)], degree=degree)


def generator_roots(states, rates=(), degree=60):
    """The same for any pairs (delay, block) that multiply the states, or their rates."""
    n, delay = len(states[0][1]), max(each for each, _ in [*states, *rates])
    nodes = np.cos(np.pi * np.arange(degree + 1) / degree)
    weights = np.r_[2, np.ones(degree - 1), 2] * (-1.0) ** np.arange(degree + 1)
    derivative = np.outer(weights, 1 / weights) / (nodes[:, None] - nodes + np.eye(degree + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    generator = np.kron(derivative * 2 / delay, np.eye(n))

    def reading(age, block):
        gaps = 1 - 2 * age / delay - nodes
        shares = (gaps == 0) * 1.0 if (gaps == 0).any() else 1 / (weights * gaps)
        return np.kron(shares / shares.sum(), block)

    first = sum(reading(*each) for each in states) + sum(
        reading(*each) @ generator for each in rates
    )
    generator[:n] = first
    roots = np.linalg.eigvals(generator)
    roots = roots[abs(roots) * delay < degree]  # the rest are artefacts of the mesh
    return roots[np.lexsort((-roots.imag, -roots.real.round(10)))]
