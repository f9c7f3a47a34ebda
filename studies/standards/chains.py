"""Each design from the electrodes to the receiver, on the bit-exact models."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...codec.receiver import Block, Receiver, Status
from ...golden import ads1292r, biquad, heart_rate, max30003, node, patch
from ...golden.biquad import BiquadParameters
from ...golden.heart_rate.parameters import MIN_QRS_MV
from ...golden.samples import limits
from ...hdl.patch.cases import frames_of
from ...sim.devices import ads1292r as ads1292r_device
from ...sim.devices import max30003_response
from ..common import noise
from ..common.meter import Floats, Readings

OVERSAMPLING = 8
CRYSTAL_PPM = 100.0
"""Assumed for a watch crystal, over its tolerance and the temperatures of a worn device."""

_BIQUAD_COUNTS_PER_MV = 200
_ELECTRODE_VOLTS = 0.1


class Output(NamedTuple):
    millivolts: Floats
    readings: Readings


@dataclass(frozen=True)
class Chain:
    """`play` takes millivolts at `OVERSAMPLING` times `fs`. `ppm` is the time base's tolerance."""

    fs: float
    ppm: float | None
    play: Callable[[Floats], Output]


def of_biquad(params: BiquadParameters) -> Chain:
    """Between an ideal converter and the `heart-rate` core."""
    meter = heart_rate.HeartRateParameters(fs=params.fs, min_qrs=MIN_QRS_MV * _BIQUAD_COUNTS_PER_MV)

    def play(millivolts: Floats) -> Output:
        counts = noise.counts(millivolts[::OVERSAMPLING] * _BIQUAD_COUNTS_PER_MV)
        filtered = biquad.apply(params, counts.clip(*limits(params.width)))
        words, positions = heart_rate.detect(meter, filtered)
        readings = Readings(positions / params.fs, words["beat"] == 1, words["bpm"].astype(float))
        return Output(filtered / _BIQUAD_COUNTS_PER_MV, readings)

    return Chain(params.fs, None, play)


def of_node(params: node.NodeParameters) -> Chain:
    fs, front_end = node.parameters.FS, params.front_end

    def play(millivolts: Floats) -> Output:
        volts = ads1292r_device.sinc3(1e-3 * millivolts, OVERSAMPLING * fs, 1 / fs)
        volts = volts[: len(volts) - len(volts) % params.packet_samples] + _ELECTRODE_VOLTS
        frames = ads1292r.Frames.of(noise.counts(volts / front_end.volts_per_code))
        packets = node.transmit(params, [node.Run(ads1292r.convert(front_end, frames))])
        samples = node.receive(params, map(bytes, packets)).samples
        beats, bpm = np.array([(packet.beats, packet.bpm) for packet in packets]).T
        seconds = np.arange(1, len(packets) + 1) * params.packet_samples / fs
        readings = Readings(seconds, np.diff(beats, prepend=0) != 0, bpm * 1.0)
        return Output(samples / (1e-3 / front_end.volts_per_count), readings)

    return Chain(fs, 1e6 * ads1292r_device.CLOCK_TOLERANCE, play)


def of_patch(params: patch.PatchParameters, capacitor: float = 1.0) -> Chain:
    """`capacitor` scales the one that sets the analogue high-pass."""
    fs, front_end = patch.parameters.FS, params.front_end
    corners = patch.parameters.ANALOGUE_HIGHPASS_HZ / capacitor, front_end.lowpass_hz

    def play(millivolts: Floats) -> Output:
        volts = max30003_response.filtered(1e-3 * millivolts, OVERSAMPLING * fs, *corners)
        codes = noise.counts(volts[::OVERSAMPLING] / front_end.volts_per_code)
        packets = patch.transmit(params, max30003.convert(front_end, codes))
        events = Receiver("patch").feed(b"".join(frames_of(params, packets)))
        samples = np.concatenate([event.samples for event in events if isinstance(event, Block)])
        told = [(s.stop / fs, len(s.beats), s.bpm) for s in events if isinstance(s, Status)]
        seconds, beats, bpm = np.array(told).T
        return Output(samples / params.counts_per_millivolt, Readings(seconds, beats > 0, bpm))

    return Chain(fs, CRYSTAL_PPM, play)
