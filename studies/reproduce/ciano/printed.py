"""The paper's formulas, as they are printed. Nothing here is corrected; k is alpha beta phi K."""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

from numpy.polynomial import Polynomial

from ..lab import Values

#: The shape l in equation 3 that the text gives for each kernel.
SHAPES = {"weak": 0, "strong": 1}
#: Systems 5 and 13, into which the paper turns the two kernels.
CHAINS = {
    "weak": "x' = (S - x)/T",
    "strong": "x' = 2/T*(y - x); y' = 2/T*(S - y)",
}
CHAIN_ENDS = "S' = r*S*(1 - S/K) - alpha*beta*L*x; L' = L*(c + alpha*beta*phi*x)"


def equilibrium(p: Values) -> tuple[float, float]:
    a, phi = p["alpha"] * p["beta"], p["phi"]
    return -p["c"] / (a * phi), p["r"] * (a * phi * p["K"] + p["c"]) / (a**2 * phi * p["K"])


def least_capacity(p: Values) -> float:
    """The K at which k + c = 0."""
    return -p["c"] / (p["alpha"] * p["beta"] * p["phi"])


def positive_roots(polynomial: Polynomial) -> list[float]:
    roots = polynomial.trim().roots().tolist()
    return sorted(z.real for z in roots if z.real > 0 and abs(z.imag) <= 1e-9 * abs(z))


@dataclass(frozen=True)
class Island:
    """The three numbers on which every formula of sections 3 to 6 depends."""

    k: float
    c: float
    r: float

    @classmethod
    def of(cls, p: Values) -> "Island":
        # Rounded, so that k + 2c is exactly zero where it is meant to be.
        return cls(round(p["alpha"] * p["beta"] * p["phi"] * p["K"], 14), p["c"], p["r"])

    @property
    def tilt(self) -> float:
        """k + 2c, whose sign parts the cases of the theorems."""
        return self.k + 2 * self.c

    def weak_polynomial(self, T: float) -> Polynomial:
        """Equations 6 to 8."""
        k, c, r = self.k, self.c, self.r
        a1, a2, a3 = 1 / T - self.tilt * r / k, -c * r / (k * T), -(k + c) * c * r / (k * T)
        return Polynomial([a3, a2, a1, 1])

    def safe_rate(self) -> float:
        """The bound on r in Theorem 1."""
        return -(self.k + self.c) * self.k / self.tilt

    def weak_threshold(self) -> float:
        """Equation 10."""
        return self.k / (self.r * self.tilt + (self.k + self.c) * self.k)

    def strong_coefficients(self) -> tuple[Polynomial, ...]:
        """a1 to a4 of equation 14, as polynomials in 1/T."""
        k, c, r, u = self.k, self.c, self.r, Polynomial([0, 1])
        a1, a2 = 4 * u - self.tilt * r / k, 4 * u * (u - self.tilt * r / k)
        return a1, a2, -4 * c * r / k * u**2, -4 * (k + c) * c * r / k * u**2

    def strong_polynomial(self, T: float) -> Polynomial:
        return Polynomial([*(a(1 / T) for a in reversed(self.strong_coefficients())), 1])

    def determinant(self) -> Polynomial:
        """T^5 times psi as it is defined, a1 a2 a3 - a3^2 - a1^2 a4."""
        a1, a2, a3, a4 = self.strong_coefficients()
        return Polynomial((a1 * a2 * a3 - a3**2 - a1**2 * a4).coef[::-1])

    def quintic(self) -> Polynomial:
        """psi as it is expanded."""
        k, c, r, tilt = self.k, self.c, self.r, self.tilt
        return Polynomial(
            [
                -16 * k**2 * (k + c),
                8 * k * (k + c) * tilt * r,
                -(k + c) * tilt**2 * r**2,
                4 * k**2 * (4 * k**2 + c * r),
                -20 * k**3 * tilt * r,
                4 * k**2 * tilt**2 * r**2,
            ]
        )

    def balanced_threshold(self) -> float:
        """T_1* of Lemma 1."""
        return math.cbrt(4 / -(16 * self.c + self.r))

    def strong_limit(self) -> float:
        """The bound on T in the third case of Lemma 1 and of Theorem 2."""
        return 4 * self.k / (self.tilt * self.r)


class Angle(NamedTuple):
    """What equation 25 or 35 takes the arccosine of, and the number whose sign picks its line."""

    cosine: float
    side: float

    def delay(self, omega: float, j: int) -> float:
        angle = math.acos(self.cosine)
        return (
            angle + 2 * j * math.pi if self.side >= 0 else 2 * (j + 1) * math.pi - angle
        ) / omega


class DelayedBirths:
    """Section 5, with its coefficients at one T."""

    def __init__(self, island: Island, T: float) -> None:
        k, c, r = island.k, island.c, island.r
        self.T, self.A, self.B = T, 1 / T - island.tilt * r / k, -c * r / (k * T)
        self.C, self.D = -(k + c) * c * r / (k * T), -(k + c) * c * r / k

    def characteristic(self, s: complex) -> complex:
        """Equation 19."""
        return s**3 + self.A * s**2 + self.B * s + (self.C + self.D * s) * cmath.exp(-s * self.T)

    def cubic(self) -> Polynomial:
        """f, of equation 23."""
        return Polynomial([-(self.C**2), self.B**2 - self.D**2, self.A**2 - 2 * self.B, 1])

    def angle(self, w: float) -> Angle:
        """Equation 25."""
        A, B, C, D = self.A, self.B, self.C, self.D
        return Angle((D * w**2 + A * C - B * D) / (D**2 * w**2 + C**2), (A * D + C) * w**3 - B * C)


class DelayedHarvest:
    """Section 6, with its coefficients at one T."""

    def __init__(self, island: Island, T: float) -> None:
        k, c, r = island.k, island.c, island.r
        self.T, self.M, self.N = T, 1 / T - island.tilt * r / k, -island.tilt * r / (k * T)
        self.P, self.Q, self.R = -(k + c) * c * r / (k * T), (k + c) * r / (k * T), (k + c) * r / k

    def characteristic(self, s: complex) -> complex:
        """Equation 30."""
        delayed = (self.Q * s + self.R * s**2) * cmath.exp(-s * self.T)
        return s**3 + self.M * s**2 + self.N * s + self.P + delayed

    def cubic(self) -> Polynomial:
        """g, of equation 34."""
        M, N, P, Q, R = self.M, self.N, self.P, self.Q, self.R
        return Polynomial([P**2, N**2 - Q**2 - 2 * M * P, M**2 - R**2 - 2 * N, 1])

    def angle(self, w: float) -> Angle:
        """Equation 35."""
        M, N, P, Q, R = self.M, self.N, self.P, self.Q, self.R
        cosine = ((Q - M * R) * w**2 + P * R - N * Q) / (R**2 * w**2 + Q**2)
        return Angle(cosine, R * w**4 + (M * Q + N * R) * w**3 - P * Q)


def discriminant(cubic: Polynomial) -> float:
    s, q, p, _ = cubic.coef.astype(float)
    return p**2 * q**2 + 18 * p * q * s - 4 * q**3 - 4 * p**3 * s - 27 * s**2


def lemma_2(p: float, q: float, delta: float) -> int:
    """How many positive roots f has."""
    return 1 if p >= 0 or q <= 0 or delta > 0 else 3


def lemma_3(p: float, q: float, delta: float) -> int | None:
    """How many positive roots g has; None where the lemma is silent."""
    if (p >= 0 and q >= 0) or delta > 0:
        return 0
    return 2 if p < 0 and q < 0 else None


def crossing_sign(cubic: Polynomial, omega: float) -> float:
    """Propositions 1 and 2: positive if the roots cross from left to right as T grows."""
    return cubic.deriv()(omega**2)
