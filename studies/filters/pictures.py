"""Responses, and the papers' before-and-after plots."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...golden.samples import Samples
from ..common import noise
from ..common.plots import COLOURS, GREY, new_figure
from ..common.report import Plot
from . import choice, targets
from .rig import COUNTS_PER_MV, UV_PER_COUNT, Rig, Unit

_HUM_MV = 0.3
_SPECTRUM_S = 60
_SHOWN_S = (20, 26)


def responses(rig: Rig, key: str, title: str, units: Sequence[Unit]) -> Plot:
    figure, (axis,) = new_figure(height=3.8)

    def tones(unit: Unit) -> list[float]:
        spread = np.geomspace(0.1, 0.47 * unit.fs, 5 if rig.context.quick else 30)
        return [*spread, *(choice.mains_hz(unit) + np.array([-5, -1, 1, 5]))]

    gains = rig.context.map(lambda u: u.gains_db(tones(u), rig.engine), units, "Responses")
    for unit, measured, colour in zip(units, gains, COLOURS, strict=False):
        hz = np.geomspace(0.05, 0.499 * unit.fs, 2000)
        exact = 20 * np.log10(np.abs(unit.exact_response(hz)) + 1e-9)
        axis.plot(hz, exact, color=colour, linewidth=1, label=unit.label)
        axis.plot(tones(unit), measured, "o", color=colour, markersize=3)
    axis.set(xscale="log", xlabel="Hz", ylabel="gain, dB", ylim=(-68, 5))
    axis.xaxis.set_major_formatter("{x:g}")
    axis.legend(frameon=False, loc="lower center")
    note = f"Dots are tones measured through the {rig.source}; lines are the exact filters."
    return Plot(key, title, figure, note)


def before_and_after(rig: Rig, key: str, title: str, stages: Mapping[str, Unit]) -> Plot:
    """A noisy ECG, and each filter's output beside its spectrum."""
    first = next(iter(stages.values()))
    fs, hz = first.fs, choice.mains_hz(first)
    clean = rig.first.at(fs)[: first.samples_in(_SPECTRUM_S)]
    added = noise.sine(len(clean), fs, hz, _HUM_MV * COUNTS_PER_MV)
    wander = rig.noise("bw", len(clean), fs)
    noisy = clean + noise.counts(added if wander is None else added + wander)
    engine = rig.context.engine or "model"
    signals: dict[str, Samples] = {"input": noisy}
    signals |= {label: unit.run(noisy, engine) for label, unit in stages.items()}

    figure, axes = new_figure(
        len(signals), 2, height=0.6 + 1.45 * len(signals), sharex="col", width_ratios=(2, 1)
    )
    shown = np.arange(*(first.samples_in(seconds) for seconds in _SHOWN_S))
    for row, (label, signal) in enumerate(signals.items()):
        trace, density = axes[2 * row : 2 * row + 2]
        colour = COLOURS[row - 1] if row else GREY
        trace.plot(shown / fs, signal[shown] / COUNTS_PER_MV, color=colour, linewidth=0.7)
        trace.set_title(label, loc="left", fontsize="medium")
        trace.set_ylabel("mV")
        for values, shade in ((noisy, GREY), (signal, colour)):
            frequencies, decibels = noise.spectrum(UV_PER_COUNT * values, fs, 0.1)
            density.plot(frequencies[1:], decibels[1:], color=shade, linewidth=0.7)
        density.set(xscale="log", ylabel="dB, µV²/Hz", ylim=(-25, 65))
        density.xaxis.set_major_formatter("{x:g}")
    axes[-2].set_xlabel("seconds")
    axes[-1].set_xlabel("Hz")
    note = (
        f"{rig.names[0] or 'The embedded excerpt'} at {fs:g} Hz with {_HUM_MV:g} mV of {hz:g} Hz "
        f"hum{'' if wander is None else ' and recorded baseline wander'}, through the "
        f"{'RTL' if engine == 'rtl' else 'bit-exact model'}. Grey is the input."
    )
    return Plot(key, title, figure, note)


def distortion(rig: Rig, units: Sequence[Unit]) -> Plot:
    """One beat and the test pulse, which show what the table's errors look like."""
    figure, (beat, pulse) = new_figure(1, 2, height=3.9)
    ecg = rig.first
    centre = ecg.beats[np.searchsorted(ecg.beats, _SHOWN_S[0] * ecg.fs)] / ecg.fs

    def draw_beat(signal: Samples | noise.Floats, fs: float, **style: object) -> None:
        span = np.arange(round((centre - 0.25) * fs), round((centre + 0.45) * fs))
        level = signal[round((centre - 0.09) * fs) : round((centre - 0.07) * fs)].mean()
        beat.plot(1000 * (span / fs - centre), (signal[span] - level) / COUNTS_PER_MV, **style)

    draw_beat(ecg.samples, ecg.fs, color=GREY, linewidth=3, alpha=0.5, label="input")
    for unit, colour in zip(units, COLOURS, strict=False):
        filtered = unit.run(ecg.at(unit.fs)[: unit.samples_in(_SHOWN_S[1])], rig.engine)
        style = {"color": colour, "linewidth": 1}
        draw_beat(choice.aligned(unit, filtered), unit.fs, label=unit.label, **style)
        response = targets.pulse(unit, rig.engine)
        times = np.arange(len(response)) - unit.delay(choice.QRS_HZ)
        pulse.plot(1000 * times / unit.fs, response / COUNTS_PER_MV, **style)
    pulse.axhspan(-0.1, 0.1, color=GREY, alpha=0.2, linewidth=0)
    beat.set(xlabel="ms from the R peak", ylabel="mV")
    pulse.set(xlabel="ms from the start of a 3 mV pulse", xlim=(-300, 550))
    figure.legend(frameon=False, loc="outside lower center", ncols=3, fontsize="small")
    note = (
        f"From the {rig.source}, each moved back by its delay. The band is the 100 µV within "
        "which a diagnostic filter stays after the pulse."
    )
    return Plot("distortion", "One beat, and the pulse test", figure, note)
