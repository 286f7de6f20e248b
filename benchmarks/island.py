"""The island model with weak kernels, as the three ODEs that both AUTO and hopfmap are given.

AUTO's states are in thousands, since it needs them near one. Its parameters are T and r.
"""

from hopfmap.kernels import Model

FORTRAN = """
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit none
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: u(ndim), par(*)
  double precision, intent(out) :: f(ndim)
  double precision, intent(inout) :: dfdu(ndim, ndim), dfdp(ndim, *)
  double precision, parameter :: K = 12, a = 4d-3, phi = 4, c = -0.1d0
  associate (S => u(1), L => u(2), Z => u(3), T => par(1), r => par(2))
    f = [r*S*(1 - S/K) - a*L*Z, L*(c + a*phi*Z), (S - Z)/T]
    if (ijac == 0) return
    dfdu(1, :) = [r*(1 - 2*S/K), -a*Z, -a*L]
    dfdu(2, :) = [0d0, c + a*phi*Z, a*phi*L]
    dfdu(3, :) = [1/T, 0d0, -1/T]
    if (ijac == 1) return
    dfdp(:, 1) = [0d0, 0d0, -(S - Z)/T**2]
    dfdp(:, 2) = [S*(1 - S/K), 0d0, 0d0]
  end associate
end subroutine

subroutine stpnt(ndim, u, par, t)
  implicit none
  integer, intent(in) :: ndim
  double precision, intent(inout) :: u(ndim), par(*)
  double precision, intent(in) :: t
  par(1:2) = [1d0, 0.04d0]
  u = [6.25d0, 10*(1 - 6.25d0/12), 6.25d0]
end subroutine
"""


def chain() -> Model:
    return Model.bundled("island").expand_chains()
