"""Equilibria: finding them, following them along a line, and what happens on the way."""
