"""Threads for the compiled work, which releases the GIL, and word of how far they are."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ..api import Progress

T = TypeVar("T")
R = TypeVar("R")


class Crew:
    def __init__(self, jobs: int, progress: Progress) -> None:
        self.jobs, self.progress = jobs, progress

    def announce(self, stage: str) -> None:
        self.progress(stage, 0, 1)

    def map(self, stage: str, task: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """The task's results, in order. An interrupt waits only for the tasks that are running."""
        results: list[R] = []
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                for result in pool.map(task, items):
                    results.append(result)
                    self.progress(stage, len(results), len(items))
            finally:
                pool.shutdown(cancel_futures=True)
        return results
