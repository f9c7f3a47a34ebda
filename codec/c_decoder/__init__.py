"""The decoder in C, for both wavelet compressors. Its tables are filled in from the models'."""

import textwrap
from pathlib import Path

import jinja2
import numpy as np
from numpy.typing import ArrayLike

from ...golden.beat_wavelet import contexts, odds, packets, state, template
from ...golden.wavelet import contexts as wavelet_contexts

FILES = ("nanoecg_decoder.h", "nanoecg_decoder.c")


def sources() -> dict[str, str]:
    """The text of each file, by name."""
    environment = jinja2.Environment(undefined=jinja2.StrictUndefined, keep_trailing_newline=True)
    environment.filters["array"] = _array
    values = {
        "wavelet": wavelet_contexts,
        "beat": contexts,
        "odds": odds,
        "state": state,
        "crc_start": packets.CRC_START,
        "most_slots": template.MOST_SLOTS,
        "slot_times": [_slot_times(template.slots(scale)) for scale in (0, 1)],
    }
    texts = {name: Path(__file__).with_name(f"{name}.j2").read_text("utf-8") for name in FILES}
    return {name: environment.from_string(text).render(values) for name, text in texts.items()}


def _slot_times(slots: np.ndarray) -> list[int]:
    """For each band, the first and last time that has a slot."""
    times = (np.flatnonzero(row != template.NO_SLOT).tolist() or [1, 0] for row in slots)
    return [time for each in times for time in (each[0], each[-1])]


def _array(numbers: ArrayLike) -> str:
    lines = textwrap.wrap(", ".join(map(str, np.ravel(numbers))), 96)
    return "{" + lines[0] + "}" if len(lines) == 1 else "{\n    " + "\n    ".join(lines) + "\n}"
