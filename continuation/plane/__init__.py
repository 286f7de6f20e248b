"""The two-parameter map: a web of surveyed lines, the curves that they meet, regions, an audit."""
