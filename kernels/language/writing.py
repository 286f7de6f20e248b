"""Write a program as text again, with every function, family and sum written out."""

from collections import Counter
from collections.abc import Mapping

from .program import Program
from .reading import Text

#: A longer expression gets a name of its own, which keeps the nesting shallow.
_LINE = 120


def written_out(program: Program, values: Mapping[str, float]) -> Text:
    """The parameters that shaped the graph become numbers."""
    graph, margins = program.graph, [each.margin for each in program.own_conditions]
    sums = [node for total in program.totals for node in (*total.weights, total.value)]
    parts = [node for kernel in program.kernels for node in kernel.parameters]
    needed = graph.needed_for([*program.right_sides, *margins, *sums])
    uses = Counter(argument for number in needed for argument in graph.nodes[number].arguments)
    stem, lines, texts, truths = "v", list[str](), dict[int, str](), set[int]()
    while any(name.startswith(stem) for name in (*program.states, *program.parameters)):
        stem += "_"
    first = graph.needed_for(node for node in parts if not graph.has({"lag"}, [node]))
    for number in dict.fromkeys([*first, *graph.needed_for([*parts, *needed])]):
        text = _expression(program, number, texts, truths, values)
        operation, arguments, _ = graph.nodes[number]
        if arguments and operation != "rate" and (uses[number] > 1 or len(text) > _LINE):
            lines.append(f"{stem}{len(lines) + 1} = {text}")
            text = f"{stem}{len(lines)}"
        texts[number] = text
    for name, rate in zip(program.states, program.right_sides, strict=True):
        if f"{name}'" not in program.states:
            lines.append(f"{name}{'[t+1]' if program.is_map else chr(39)} = {texts[rate]}")
    domain = (
        f"{texts[each.margin]} {'>' if each.strict else '>='} 0" for each in program.own_conditions
    )
    conserved = (
        " + ".join(
            f"{texts[w]}*{name}" for w, name in zip(total.weights, program.states, strict=True) if w
        )
        + f" = {texts[total.value]}"
        for total in program.totals
    )
    return Text("\n".join(lines), tuple(domain), tuple(conserved), program.angles)


def _expression(
    program: Program,
    number: int,
    texts: dict[int, str],
    truths: set[int],
    values: Mapping[str, float],
) -> str:
    operation, arguments, label = program.graph.nodes[number]
    parts = [texts[argument] for argument in arguments]
    if operation in ("heav", "not") or (operation == "gate" and arguments[1] in truths):
        truths.add(number)
    match operation:
        case "number":
            return f"({label!r})" if label < 0 else repr(label)
        case "input":
            name = (*program.states, *program.parameters)[label]
            return f"({values[name]!r})" if name in program.structure else name
        case "time":
            return "t"
        case "lag":
            kernel = program.kernels[label[0]]
            if kernel.neutral:
                return f"{parts[0]}(t - {texts[kernel.mean]})"
            return kernel.family.written(parts[0], [texts[each] for each in kernel.parameters])
        case "rate":
            return f"{parts[0]}'"
        case "neg":
            return f"(-{parts[0]})"
        case "heav":
            return f"({parts[0]} >= 0)"
        case "not":
            return f"(not {parts[0]})"
        case "gate":
            return (
                f"({parts[0]} and {parts[1]})"
                if number in truths
                else f"if({parts[0]}, {parts[1]}, 0)"
            )
        case "+" | "-" | "*" | "/" | "^":
            return f"({parts[0]} {operation} {parts[1]})"
    return f"{operation}({', '.join(parts)})"
