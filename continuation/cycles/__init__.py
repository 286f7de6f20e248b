"""Periodic orbits: collocation, Floquet multipliers, and families along one parameter."""
