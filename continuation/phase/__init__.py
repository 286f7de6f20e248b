"""Planar ODEs: the phase portrait, and proofs about where all solutions go."""
