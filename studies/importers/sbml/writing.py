"""Write a system as the text of its equations, for a person to read and to edit."""

import re
from collections.abc import Iterator
from itertools import accumulate, pairwise

from .mathml import is_written_out
from .network import Kind, Network
from .system import System

#: A statement goes on in a new line, at a plus, a minus or a comma, once it is this long.
_WIDTH = 100


def equations_of(network: Network, system: System) -> tuple[str, dict[int, int]]:
    """The text, and for each of its lines the line of the file that it comes from."""
    lines, origins = list[str](), dict[int, int]()
    for heading, statements in _sections(network, system):
        if statements:
            lines += [""] * bool(lines) + [f"# {heading}"]
        for statement, origin, title in statements:
            for line in _wrapped(statement):
                lines.append(line)
                origins[len(lines)] = origin
            lines[-1] += f"  # {title}" * bool(title)
    return "\n".join(lines) + "\n", origins


def _sections(network: Network, system: System) -> Iterator[tuple[str, list[tuple[str, int, str]]]]:
    symbols = network.symbols
    functions = [
        (f"{each}({', '.join(function.arguments)}) = {function.body}", function.line, "")
        for each, function in network.functions.items()
        if not is_written_out(function)
    ]
    yield "Functions", functions
    named = system.constants | system.variables
    reactions = {k: named[k] for k, each in symbols.items() if each.kind is Kind.REACTION}
    for heading, table in (
        ("Constants", system.constants),
        ("Rules", system.variables),
        ("Rates of the reactions", reactions),
        ("States", system.rates),
    ):
        prime = "'" * (table is system.rates)
        statements = [
            (f"{each}{prime} = {formula}", symbols[each].line, symbols[each].title)
            for each, formula in table.items()
            if table is reactions or each not in reactions
        ]
        yield heading, statements
    titles = [(k, symbols[k]) for k in system.parameters if symbols[k].title]
    yield "Names of the parameters", [(f"# {k}: {each.title}", each.line, "") for k, each in titles]


def _wrapped(statement: str) -> list[str]:
    if statement.startswith("#"):
        return [statement]
    left, _, right = statement.partition(" = ")
    first, *pieces = _pieces(re.split(r" (?=[+-] )|(?<=,) (?!-)", right))
    lines = [f"{left} = {first}"]
    for piece in pieces:
        if len(lines[-1]) + len(piece) < _WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(f"    {piece}")
    return lines


def _pieces(words: list[str]) -> list[str]:
    """The words, joined as far as they fit a line: those within the most brackets first."""
    if len(words) == 1 or sum(map(len, words)) + len(words) < _WIDTH:
        return [" ".join(words)]
    depths = list(accumulate(word.count("(") - word.count(")") for word in words[:-1]))
    least = min(depths)
    cuts = [0, *(k + 1 for k, depth in enumerate(depths) if depth == least), len(words)]
    return [piece for a, b in pairwise(cuts) for piece in _pieces(words[a:b])]
