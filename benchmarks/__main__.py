"""Run benchmarks by name, or all of them, and print Markdown tables.

A benchmark is a module with any of `comparisons()`, `growth()` and `table()`.
"""

import argparse
from importlib import import_module

from .harness import Comparison, Growth, MissingPeer

NAMES = (
    "curves",
    "maps",
    "delays",
    "cycles",
    "cycle_curves",
    "forcing",
    "simulation",
    "waiting",
    "sweeps",
)


def duration(seconds: float) -> str:
    unit, size = ("s", 1.0) if seconds >= 0.1 else ("ms", 1e-3) if seconds >= 1e-4 else ("µs", 1e-6)
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"


def comparison_row(row: Comparison) -> str:
    target = f"{row.target:.3g}x" + ("" if row.ratio >= row.target else ", MISSED")
    times = duration(row.ours), f"{row.peer}: {duration(row.theirs)}"
    return " | ".join([row.work, *times, f"{row.ratio:.1f}x", target, row.agreement])


def growth_row(row: Growth) -> str:
    return f"{row.work} | " + "; ".join(f"{k}: {duration(s)}" for k, s in row.seconds.items())


TABLES = {
    "comparisons": ("work | hopfmap | peer | ratio | target | answers agree", comparison_row),
    "growth": ("what grows | time", growth_row),
    "table": ("whole command | time | peak memory", " | ".join),
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--only", choices=TABLES, help="print only this table")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"there is no benchmark '{unknown.pop()}'. Choose from {', '.join(NAMES)}.")
    modules = [import_module(f".{name}", __package__) for name in arguments.names or NAMES]

    for kind, (heading, as_text) in TABLES.items():
        sources = [getattr(module, kind) for module in modules if hasattr(module, kind)]
        if sources and arguments.only in (None, kind):
            print(f"\n| {heading} |\n{'|---' * (heading.count('|') + 1)}|")
            for source in sources:
                try:
                    for row in source():
                        print(f"| {as_text(row)} |", flush=True)
                except MissingPeer as error:
                    print(f"| Skipped. {error} |")


if __name__ == "__main__":
    main()
