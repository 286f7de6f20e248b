"""How a sweep scales: time and memory with the number of cases, and speed with the cores."""

from collections.abc import Iterator

from .processes import Cost, new_bench, row

#: About the least that a case can be: one equilibrium, so the sweep's own costs show.
CHEAP = """
equations = "x' = a - x"
parameters = {{ a = 1 }}
guess = {{ x = "a" }}
sweep.a = {{ range = [1, 2], points = {cases} }}
"""
PLANES = """
model = "island"
parameters = {{ n = inf }}
plane.x = {{ parameter = "T", range = [0.1, 20], log = true }}
plane.y = {{ parameter = "r", range = [0.1, 100], log = true }}
sweep.K = {{ range = [13000, 13400], points = {cases} }}
"""


def table() -> Iterator[tuple[str, str, str]]:
    with new_bench() as bench:

        def sweep(study: str, cases: int, cores: int = 2) -> Cost:
            return bench.run(bench.write(study.format(cases=cases)), "--no-plot", cores=cores)

        for study in (CHEAP, PLANES):  # to fill the cache
            sweep(study, 2, cores=1)
        for cases in (1000, 10_000):
            yield row(f"A sweep of {cases:,} equilibria", [sweep(CHEAP, cases)])
        yield row("A sweep of 40 planes of 200 x 200", [sweep(PLANES, 40)])
        yield row("The same on one core", [sweep(PLANES, 40, cores=1)])
