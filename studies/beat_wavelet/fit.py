"""Fit the coder's odds on half of MIT-BIH's patients: `python -m nanoecg.studies.beat_wavelet.fit`.

It prints the tables of `golden/beat_wavelet/odds.py`. They are part of the format, so another fit
needs another format version.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ... import records
from ...golden.beat_wavelet import BeatWaveletParameters
from ...golden.beat_wavelet.contexts import (
    COLUMNS,
    CONTEXTS,
    FLAGS,
    INDICES,
    QUESTIONS,
    ROWS,
)
from ...golden.beat_wavelet.encoder import drafts
from ...golden.samples import Samples
from ...golden.wavelet.contexts import SIXTH, THIRD, share
from .patients import FITTED_ON

# The tighter goals reach contexts that the usual one seldom does, and count for less.
_SETTINGS: tuple[tuple[dict[str, object], float], ...] = (
    ({}, 1),
    ({"mode": "rms"}, 0.1),
    ({"prd": 0.5}, 0.01),
    ({"mode": "lossless"}, 1),
    ({"mode": "max-error"}, 0.3),
)
_SKEWS = np.array(
    [-1, *(sign * size for size in (2, 3, 4, 5, 7, THIRD, SIXTH) for sign in (1, -1))]
)
_BITS_PER_CHANGE = 600  # over all the records, to be worth the gates of a new entry in a row

Counts = NDArray[np.float64]


def counted(signals: Iterable[Samples]) -> Counts:
    """By context: how often the outcome was 0, and 1."""
    counts = np.zeros(2 * CONTEXTS)
    for signal in signals:
        for settings, weight in _SETTINGS:
            for draft in drafts(BeatWaveletParameters.create(settings), signal):
                counts += weight * np.bincount(draft.answers, minlength=len(counts))
    return counts.reshape(-1, 2)


def _costs(counts: Counts) -> Counts:
    """Bits under each of `_SKEWS`, for a span that is as likely as its reciprocal."""
    spans = np.arange(128, 256)
    shares = np.array([[share(span, skew) for span in spans] for skew in _SKEWS]) / spans
    bits = [np.average(-np.log2(p), axis=1, weights=1 / spans) for p in (1 - shares, shares)]
    return counts @ np.where(_SKEWS > 0, bits, bits[::-1])


def _smooth(costs: Counts) -> list[int]:
    """The cheapest skews along a row, where each change of skew has its price."""
    paths, totals = [[each] for each in range(len(_SKEWS))], costs[0]
    for cost in costs[1:]:
        best = int(totals.argmin())
        stays = totals <= totals[best] + _BITS_PER_CHANGE
        paths = [[*paths[n if stay else best], n] for n, stay in enumerate(stays)]
        totals = np.where(stays, totals, totals[best] + _BITS_PER_CHANGE) + cost
    return [int(skew) for skew in _SKEWS[paths[int(totals.argmin())]]]


def tables(counts: Counts) -> str:
    def line(skews: Iterable[int]) -> str:
        return " ".join(
            f"{skew:2}".replace(str(THIRD), "T").replace(str(SIXTH), "S") for skew in skews
        )

    costs = _costs(counts)
    by_question = costs[INDICES:].reshape(ROWS, COLUMNS, QUESTIONS, -1).transpose(2, 0, 1, 3)
    by_question[:, 1] = by_question[:, 0]  # the finest band has no slot
    rows = ["\n".join(line(_smooth(row)) for row in table) for table in by_question]
    flags = line(_SKEWS[costs[FLAGS:INDICES].argmin(axis=1)])
    return f'_FLAGS = "{flags}"\n\n_INDICES = """\n' + "\n\n".join(rows) + '\n"""'


def _noises() -> Iterable[Samples]:
    """A minute at each of several strengths, so that the odds do not count on beats."""
    rng = np.random.default_rng(0)
    return (np.rint(rng.normal(0, size, 21_600)).astype(np.int64) for size in (5, 20, 60, 200))


if __name__ == "__main__":
    ecg = counted(records.load(name).samples for name in FITTED_ON)
    print(tables(ecg + counted(_noises())))
