"""MathML's operators, in terms of ours. They are keyed by libSBML's names, less ``AST_``."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

from .formulas import (
    ONE,
    TWO,
    ZERO,
    Formula,
    all_of,
    any_of,
    call,
    choice,
    compare,
    name,
    negation,
    number,
    product,
    total,
)

#: Up to so many pieces are a chain of choices. More are halved, to stay within the nesting limit.
_CHAINED_PIECES = 8
#: The factorial of any larger number is beyond floating point.
_LARGEST_FACTORIAL = 170
#: Stirling's series is taken this far above its argument, where these terms give 13 digits.
_STIRLING_SHIFT, _STIRLING_TERMS = 12, (12, -360, 1260, -1680, 1188)
PI = call("pi")


def piecewise(pieces: Sequence[tuple[Formula, Formula]], otherwise: Formula) -> Formula:
    """The value of the first of the `pieces`, each a value and a condition, that holds."""
    if len(pieces) > _CHAINED_PIECES:
        first, rest = pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]
        among_first = any_of([condition for _, condition in first])
        return choice(among_first, piecewise(first[:-1], first[-1][0]), piecewise(rest, otherwise))
    for value, condition in reversed(pieces):
        otherwise = choice(condition, value, otherwise)
    return otherwise


def exact_factorial(n: Formula) -> Formula | None:
    if n.operation == "number" and n.label in range(_LARGEST_FACTORIAL + 1):
        return number(math.factorial(int(n.label)))
    return None


def stirling(argument: str) -> Formula:
    """Gamma(n + 1), for n >= 0."""
    n = name(argument)
    z = n + number(_STIRLING_SHIFT)
    series = [ONE / (number(c) * z ** number(2 * k + 1)) for k, c in enumerate(_STIRLING_TERMS)]
    logarithm = total([(z - number(0.5)) * call("log", z), -z, *series])
    shifts = product([n + number(k) for k in range(1, _STIRLING_SHIFT)])
    return call("sqrt", TWO * PI) * call("exp", logarithm) / shifts


def _quotient(a: Formula, b: Formula) -> Formula:
    """Rounded towards zero."""
    return choice(compare("<", a / b, ZERO), call("ceil", a / b), call("floor", a / b))


def _asinh(x: Formula) -> Formula:
    """Each sign has the form in which nothing cancels."""
    root = call("sqrt", x**TWO + ONE)
    return choice(compare("<", x, ZERO), -call("log", root - x), call("log", root + x))


def _acosh(x: Formula) -> Formula:
    return call("log", x + call("sqrt", x**TWO - ONE))


def _atanh(x: Formula) -> Formula:
    return call("log", (ONE + x) / (ONE - x)) / TWO


def _logarithm(base: Formula, x: Formula) -> Formula:
    return call("log10", x) if base == number(10) else call("log", x) / call("log", base)


def _odd(*conditions: Formula) -> Formula:
    if len(conditions) < 2:
        return any_of(conditions)
    a, b = _odd(*conditions[::2]), _odd(*conditions[1::2])
    return any_of([all_of([a, negation(b)]), all_of([negation(a), b])])


def _chain(sign: str, *members: Formula) -> Formula:
    return all_of([compare(sign, a, b) for a, b in pairwise(members)])


def _extreme(function: str, *members: Formula) -> Formula:
    return call(function, *members) if len(members) > 1 else members[0]


def _of_reciprocal(function: Callable[[Formula], Formula], x: Formula) -> Formula:
    return function(ONE / x)


def _reciprocal_of(function: str, x: Formula) -> Formula:
    return ONE / call(function, x)


_SAME = ("abs", "exp", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_UNARY: dict[str, Callable[[Formula], Formula]] = {
    **{each.upper(): partial(call, each) for each in _SAME},
    **{f"ARC{each.upper()}": partial(call, f"a{each}") for each in ("sin", "cos", "tan")},
    "CEILING": partial(call, "ceil"),
    "LN": partial(call, "log"),
    "ARCSINH": _asinh,
    "ARCCOSH": _acosh,
    "ARCTANH": _atanh,
}
_RECIPROCALS = {"SEC": "COS", "CSC": "SIN", "COT": "TAN"}
_RECIPROCALS |= {f"{each}H": f"{other}H" for each, other in _RECIPROCALS.items()}
_UNARY |= {each: partial(_reciprocal_of, other.lower()) for each, other in _RECIPROCALS.items()}
_UNARY |= {
    f"ARC{each}": partial(_of_reciprocal, _UNARY[f"ARC{other}"])
    for each, other in _RECIPROCALS.items()
}
_SIGNS = {"EQ": "==", "GEQ": ">=", "GT": ">", "LEQ": "<=", "LT": "<"}

#: For each operator, the least and the most arguments, and what it makes of them.
OPERATORS: dict[str, tuple[int, float, Callable[..., Formula]]] = {
    **{f"FUNCTION_{each}": (1, 1, build) for each, build in _UNARY.items()},
    **{f"RELATIONAL_{each}": (1, math.inf, partial(_chain, s)) for each, s in _SIGNS.items()},
    "RELATIONAL_NEQ": (2, 2, partial(compare, "!=")),
    "PLUS": (0, math.inf, lambda *terms: total(terms)),
    "TIMES": (0, math.inf, lambda *factors: product(factors)),
    "MINUS": (1, 2, lambda a, b=None: -a if b is None else a - b),
    "DIVIDE": (2, 2, lambda a, b: a / b),
    "POWER": (2, 2, lambda a, b: a**b),
    "FUNCTION_POWER": (2, 2, lambda a, b: a**b),
    "FUNCTION_ROOT": (2, 2, lambda n, x: call("sqrt", x) if n == TWO else x ** (ONE / n)),
    "FUNCTION_LOG": (2, 2, _logarithm),
    "FUNCTION_QUOTIENT": (2, 2, _quotient),
    "FUNCTION_REM": (2, 2, lambda a, b: a - b * _quotient(a, b)),
    "FUNCTION_MIN": (1, math.inf, partial(_extreme, "min")),
    "FUNCTION_MAX": (1, math.inf, partial(_extreme, "max")),
    "FUNCTION_DELAY": (2, 2, lambda x, delay: Formula("delay", (x, delay))),
    "FUNCTION_RATE_OF": (1, 1, lambda x: Formula("rate", (x,))),
    "LOGICAL_AND": (0, math.inf, lambda *conditions: all_of(conditions)),
    "LOGICAL_OR": (0, math.inf, lambda *conditions: any_of(conditions)),
    "LOGICAL_XOR": (0, math.inf, _odd),
    "LOGICAL_NOT": (1, 1, negation),
    "LOGICAL_IMPLIES": (2, 2, lambda a, b: any_of([negation(a), b])),
    "CONSTANT_TRUE": (0, 0, lambda: ONE),
    "CONSTANT_FALSE": (0, 0, lambda: ZERO),
    "CONSTANT_PI": (0, 0, lambda: PI),
    "CONSTANT_E": (0, 0, lambda: call("exp", ONE)),
}
