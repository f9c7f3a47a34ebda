"""The skew of each context, as `golden.wavelet.contexts` defines skews.

The flags' are in order. The indices' have a block for each question, and in it a row for each band
without and with the template, and then the predictor's. `studies/beat_wavelet/fit.py` made them.
"""

import numpy as np

from ..wavelet.contexts import EVEN, MOVE_SKEW, SIXTH, THIRD
from .contexts import QUESTIONS

_FLAGS = " 7  5  5  S -T -1  2  3  5"

_INDICES = """
 7  7  7  5  4  S -1 -2 -3 -3 -3 -3 -3 -3 -3 -3
 7  7  7  5  4  S -1 -2 -3 -3 -3 -3 -3 -3 -3 -3
 5  2 -1 -1 -2 -2 -3 -3 -3 -3 -3 -3 -3 -3 -3 -3
 5  T -T -T -T -T -T -T -T -T -T -T -T -T -T -T
 5  2  T -1 -1 -2 -3 -3 -3 -3 -3 -3 -3 -3 -3 -3
 S  T -T -T -S -S -S -S -S -S -S -S -S -S -S -S
 5  2  T -1 -1 -T -2 -3 -3 -3 -3 -3 -3 -3 -3 -3
 4  2  2 -1 -1 -2 -2 -2 -2 -2 -2 -2 -2 -2 -2 -2
 T -1 -T -2 -S -3 -3 -5 -5 -5 -5 -5 -5 -5 -5 -5
 2 -1 -T -2 -2 -3 -3 -4 -4 -4 -4 -4 -4 -4 -4 -4
 3  S  S  S  2  2  2  2  T -2 -2 -S -S -3 -4 -4

 2  2  2  2  2 -1 -1 -T -S -S -S -S -S -S -S -S
 2  2  2  2  2 -1 -1 -T -S -S -S -S -S -S -S -S
 4  3  T  T -T -T -S -S -S -S -S -S -S -S -S -S
 3  3 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1
 3  S  T  T -T -T -S -S -S -S -S -S -S -S -S -S
 S -1 -1 -1 -2 -2 -2 -2 -2 -2 -2 -2 -2 -2 -2 -2
 S  S  T -1 -1 -T -S -S -S -S -S -S -S -S -S -S
 2  2  2 -1 -1 -1 -2 -2 -2 -2 -2 -2 -2 -2 -2 -2
 2  T -1 -1 -2 -2 -3 -3 -3 -3 -3 -3 -3 -3 -3 -3
 3  2  T -1 -T -2 -S -3 -3 -3 -3 -3 -3 -3 -3 -3
 7  7  7  7  7  7  5  4  2 -1 -1 -T -T -2 -T -2

 2  2  2  2  2  2  2 -1 -T -T -T -T -T -T -T -T
 2  2  2  2  2  2  2 -1 -T -T -T -T -T -T -T -T
 3  3  3  3 -1 -1 -1 -T -T -T -T -T -T -T -T -T
 3  3  3  3  3 -T -T -T -T -T -T -T -T -T -T -T
 3  3  3  T  T  T -T -T -T -T -T -T -T -T -T -T
 3  3  T  T  T -T -T -T -T -T -T -T -T -T -T -T
 2  2  2  2  2 -1 -1 -2 -2 -2 -2 -2 -2 -2 -2 -2
 2  2  2  2  2  2 -T -T -T -T -T -T -T -T -T -T
 S  S  S -1 -1 -T -2 -3 -3 -2 -2 -2 -2 -2 -2 -2
 S  S  S  T  T -1 -T -S -S -S -S -S -S -S -S -S
-3  4  4  4  4  4  4  4  3  3  S  2  T -1  T -1

 T  T  T  T  T  T  T  T  T  T  T  T  T  T  T  T
 T  T  T  T  T  T  T  T  T  T  T  T  T  T  T  T
 S  S  S  S  S  S  S  T  T  T  T  T  T  T  T  T
 2  2  2  2  2  2  2  2  2  2  2  2  2  2  2  2
 S  S  S  S  S  S -1 -1 -1 -1 -1 -1 -1 -1 -1 -1
 S  S  S  S  S -1 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1
 S  S  S  S  S  S -1 -1 -T -T -T -T -T -T -T -T
 2  2  2  2  2  2  2 -1 -1 -1 -1 -1 -1 -1 -1 -1
 2  2  2  2  2 -1 -1 -2 -2 -2 -2 -2 -2 -2 -2 -2
 3  3  3  3  3  T  T -T -T -T -T -T -T -T -T -T
-4  5  5  5  5  5  5  5  5  5  5  5  3  2  3  2

 3  3  3  3  3  3  3  3  3  3  3  3  3  3  3  3
 3  3  3  3  3  3  3  3  3  3  3  3  3  3  3  3
 3  3  3  3  3  3  3  3  3  3  3  3  3  3  3  3
 2  2  2  2  2  2  2  2  2  2  2  2  2  2  2  2
 2  2  2  2  2  2  2  2  2  2  2  2  2  2  2  2
 2  2  2  2  2  2  2  2  2  2  2  2  2  2  2  2
 2  2  2  2  2  2  2 -1 -1 -1 -1 -1 -1 -1 -1 -1
 2  2  2  2  2  2  2  2  2  2  2  2  2  2  2  2
 2  2  2  2  2  2  2 -T -T -T -T -T -T -T -T -T
 S  S  S  S  S  S  S -1 -1 -1 -1 -1 -1 -1 -1 -1
-3 -3 -3 -3 -3 -3 -3  5  5  5  5  5  5  4  4  4
"""


def _numbers(text: str) -> list[int]:
    return [int(word) for word in text.replace("T", str(THIRD)).replace("S", str(SIXTH)).split()]


_BY_QUESTION = np.reshape(_numbers(_INDICES), (QUESTIONS, -1))
SKEWS = np.array([EVEN, MOVE_SKEW, *_numbers(_FLAGS), *_BY_QUESTION.T.ravel()], dtype=np.int8)
