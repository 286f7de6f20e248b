"""`hopfmap reproduce`: what three papers state, compared with what the engine computes.

A statement (`statements`) is a paraphrase and a check. The check runs ordinary studies in a `lab`,
and yields comparisons (`comparing`) and `figures`. The verdict follows from the comparisons alone.
`ciano`, `arthur` and `mukherji` hold each paper's statements, with its formulas as printed.
"""
