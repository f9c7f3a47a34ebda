"""Any bytes in, the samples of every sound packet out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..goals import Decoded
from ..samples import limits
from . import entropy, framing, transform
from .contexts import PREDICTED
from .parameters import WaveletParameters
from .quantiser import predictive_samples, wavelet_values
from .transform import Integers


@dataclass(frozen=True)
class Packet:
    """A sound packet, which was found at `data[start:stop]`."""

    sequence: int
    samples: Integers
    start: int
    stop: int


def packets(params: WaveletParameters, data: bytes) -> Iterator[Packet]:
    """Each packet decodes alone. Bytes that belong to no sound packet are passed over."""
    for envelope, start, stop in framing.find(bytes(data)):
        if envelope.count <= params.packet_samples:
            samples = unclipped(envelope, params.width)
            if samples is not None:
                yield Packet(envelope.sequence, samples.clip(*limits(params.width)), start, stop)


def decode(params: WaveletParameters, data: bytes, length: int) -> Decoded:
    """The first `length` samples of a stream that began at reset.

    A missing packet counts as a full one. One that is repeated or comes late is left out.
    """
    found = ((packet.sequence, packet.samples) for packet in packets(params, data))
    return placed(found, length, params.packet_samples, 1 << framing.SEQUENCE_BITS)


def placed(
    found: Iterable[tuple[int, Integers]], length: int, full: int, sequences: int
) -> Decoded:
    """Numbered blocks of samples, each in its place."""
    samples = np.zeros(length, dtype=np.int64)
    lost = []
    position = expected = 0
    for sequence, block in found:
        missing = (sequence - expected) % sequences
        start = position + missing * full
        if start >= length or missing >= sequences // 2:
            continue
        if missing:
            lost.append((position, start))
        position, expected = min(start + len(block), length), sequence + 1
        samples[start:position] = block[: position - start]
    if position < length:
        lost.append((position, length))
    return Decoded(samples, tuple(lost))


def unclipped(envelope: framing.Envelope, width: int) -> Integers | None:
    """A packet's values before they are limited to `width`, or None if it cannot be parsed."""
    if envelope.predictive:
        parsed = entropy.read(
            envelope.body, np.full(envelope.count, PREDICTED), envelope.code, width
        )
        return None if parsed is None else predictive_samples(parsed[0], envelope.code, width)
    positions, bands, _ = transform.order(transform.whole_frames(envelope.count))
    if (parsed := entropy.read(envelope.body, bands, envelope.code, width)) is None:
        return None
    coefficients = np.empty_like(positions)
    coefficients[positions] = wavelet_values(*parsed, bands, envelope.code)
    return transform.inverse(coefficients)[: envelope.count]
