"""Tools for the cycles' compiled code."""
