"""Periodic orbits: collocation, Floquet multipliers, and families along one parameter.

From the top down, with the decisions in Python and each stage of a step in one compiled call:

- families: `api`, `survey`, `starts`, `family`, `events`, `ends`, `remarks`, `records`;
- steps: `stepping`, `step`, `arc`, `predictor`, `controls`;
- one orbit: `orbit`, `gauge`, `measures`, `outline`;
- its equations: `field`, `system`, `collocation`, `newton`, and the solvers `condensation` (with
  `blocks` and `links`) and `sparse`;
- its multipliers: `floquet`, `cuts`, `periodic_qr` (with `frames`), `arnoldi` (with `variational`);
- piecewise polynomials: `basis`, `mesh`, `adaptation`, `summits`;
- tools for compiled code: `compiling`, `lanes`, `vectors`, `eigenvalues`.
"""
