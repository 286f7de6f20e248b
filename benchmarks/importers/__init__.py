"""Other people's model files, read by us and by the program that they were written for.

A format is a module with `compare(path, imported) -> Verdict`, which is given each file that was
read. It may also have `map_axes(path, imported) -> Iterable[tuple[Axis, Axis]]`: the windows to try
for a map over two parameters, best first.
"""
