"""The roots of the characteristic matrix: how many are unstable, and where they lie."""
