"""`python -m hopfmap.studies` is the `hopfmap` command."""

from .cli import main

main()
