"""Periodic orbits: collocation, Floquet multipliers, and families along one parameter.

From the top down, with the decisions in Python and each stage of a step in one compiled call:

- families: `api`, `survey`, `starts`, `family`, `events`, `ends`, `remarks`, `records`;
- steps: `stepping`, `step`, `arc`, `predictor`, `controls`;
- one orbit: `orbit`, `measures`, `outline`;
- below those, the folders `multipliers`, `equations`, `profiles` and `compiled`.
"""
