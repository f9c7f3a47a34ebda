"""What a study is told: where the data is, how much to run, and where progress goes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

from ...sim.parallel import in_parallel

Item = TypeVar("Item")
Result = TypeVar("Result")

Track = Callable[[Iterable[Any], int, str], Iterable[Any]]
"""Passes items through while showing progress. Takes the items, their number and a label."""


def _untracked(items: Iterable[Any], total: int, label: str) -> Iterable[Any]:
    return items


@dataclass(frozen=True)
class Context:
    """`quick` asks for a few seconds of a few records: a check that the study runs, not a result.

    `engine` is None unless the user chose one, and then each study uses what its claim calls for.
    """

    db: Path | None = None
    engine: Literal["model", "rtl"] | None = None
    quick: bool = False
    track: Track = _untracked

    def map(
        self, work: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> list[Result]:
        """Run `work` on each item, on a thread for each processor, with a progress bar."""
        return list(self.track(in_parallel(work, items), len(items), label))
