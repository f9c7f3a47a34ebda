"""Two waveforms on different pins, played at once."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from .case import Step


def overlaid(first: Iterable[Step], second: Iterable[Step]) -> list[Step]:
    """Both start together, and both tick `clk`. Each step is checked at its own end."""
    one, other, steps = deque(first), deque(second), []
    while one and other:
        heads = one[0], other[0]
        clocks = min(head.clocks for head in heads)
        expect = {k: v for head in heads if head.clocks == clocks for k, v in head.expect.items()}
        steps.append(Step(0, {**heads[0].pins, **heads[1].pins}, clocks, expect))
        for queue, head in zip((one, other), heads, strict=True):
            queue.popleft()
            if head.clocks > clocks:
                queue.appendleft(replace(head, clocks=head.clocks - clocks))
    return [*steps, *one, *other]
