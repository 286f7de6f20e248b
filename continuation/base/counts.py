"""What stands for a count of unstable roots where a neutral equation has none to give."""

#: Infinitely many roots are unstable. It is larger than any true count, and fits 32 bits.
INFINITE = 1_000_000_000
#: Roots pile up beside the axis, and are not counted. Results show it as undecided.
CROWDED = -4


def is_count(label: int) -> bool:
    """Whether a label is a number that others may be compared with by their difference."""
    return 0 <= label < INFINITE
