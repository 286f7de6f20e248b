"""Return maps: a forced system over whole periods, and a map over several steps.

Each fills the table of a map, so its fixed points are followed as any map's are.
"""
