"""Pseudo-arclength continuation: one stepper, and the defining systems that it follows."""
