"""A result, gates and power for each core, and the datasheets' reference tables."""

from collections.abc import Callable, Sequence

import numpy as np

from ... import records
from ...golden import heart_rate, radio
from ...golden.canceller import cancel
from ...golden.turning_angle import EngineParameters, register_map
from ...hdl import catalogue
from ...records import Recording
from ..cancellers import protocol, ranking
from ..common import diagnosis, hardware, noise, standard
from ..common.context import Context
from ..common.plots import BLUE, GREY, RED, new_figure
from ..common.reference import parameter_table, register_table
from ..common.report import Cell, Column, Part, Plot, Report, Table
from ..compression import database
from ..etpc.study import CLAIMED_SAVING, on_radio
from ..layout import cores as laid_out
from ..sweep import quality
from ..turning_angle import score

_RECORDS = 48
_TABLED = ("turning-angle", "wavelet", "beat-wavelet", "vss-cllms", "ads1292r", "node")

Names = Sequence[str | None]


def run(context: Context) -> Report:
    found = records.database("mitdb", context.db)
    names: Names = found[: 1 if context.quick else None] or [None]
    excerpt = records.load()
    cores: dict[str, tuple[Callable[[], str], str | None]] = {
        "beat-wavelet": (lambda: _wavelet("beat-wavelet", names, context), None),
        "wavelet": (lambda: _wavelet("wavelet", names, context), None),
        "turning-angle": (
            lambda: _turning_angle(names, context),
            f"{score.CLAIMED_SAVED} % saved at PRD {score.CLAIMED_PRD}; "
            f"{sum(score.CLAIMED_GATES.values()):,} gates; {score.CLAIMED_NW:g} nW",
        ),
        "biquad": (lambda: _filter("biquad", excerpt), None),
        "integer-iir-improved": (lambda: _filter("integer-iir-improved", excerpt), None),
        "vss-cllms": (
            lambda: _canceller(found, context),
            f"{ranking.CLAIMS[protocol.MAINS][-1][0]:.1f} dB, in a test that it does not state",
        ),
        "heart-rate": (lambda: _beats(names, context), None),
        "etpc": (_etpc, f"up to {CLAIMED_SAVING} % less transmit power at 3.75 % loss"),
        "ads1292r": (lambda: "SPI master for TI's front end", None),
        "node": (lambda: "front end to radio packets, with both compressors", None),
        "max30003": (lambda: "SPI master for the MAX30003 front end", None),
        "patch": (lambda: "front end to radio frames, with beats and alarms", None),
    }

    def row(name: str) -> list[Cell]:
        result, claim = cores[name]
        got = standard.analyse(name, context.quick)
        placed = None if context.quick else laid_out.if_at_hand(name)
        after = hardware.power_text(placed.after) if placed else None
        size = round(got.gate_equivalents)
        cost: list[Cell] = [size, hardware.power_text(got), after, got.library.vdd]
        return [name, result(), *cost, claim]

    columns = [Column("core", "Core"), Column("result", "Result"), hardware.COLUMNS[0]]
    columns += [
        Column("power", "Power", ">"),
        Column("after_layout", "After layout", ">"),
        Column("vdd", "V", "g"),
        Column("claim", "The paper's claim"),
    ]
    note = (
        f"Compression and beats are over {len(names)} MIT-BIH records. Gates and power are "
        "estimates before layout, for sky130 at the lowest supply that meets timing with a fifth "
        "of the period to spare, from the netlist simulated on an ECG. Power after layout is from "
        "`nanoecg reproduce layout`, without level shifters. The paper's process is another, so "
        "the gap to 39 nW is not a gain of the design."
    )
    rows = context.map(row, list(cores)[1:4] if context.quick else list(cores), "Cores")
    parts: list[Part] = [Table("cores", "The cores", columns, rows, note), _picture(excerpt)]
    parts += [parameter_table(catalogue.get(n).configure(), f"parameters-{n}") for n in _TABLED]
    parts.append(register_table(register_map(EngineParameters()), "registers-turning-angle"))
    return Report("overview", "The cores at a glance", parts, len(found) == _RECORDS)


def _load(name: str | None, context: Context) -> Recording:
    return records.load(name, duration=30 if context.quick else None, db=context.db)


def _wavelet(core: str, names: Names, context: Context) -> str:
    setting = database.DEFAULT._replace(core=core)
    done = (database.compressed(setting, _load(name, context), "model") for name in names)
    bits, prd = np.mean([(got.bits_per_sample, got.distortion.prd or 0) for got in done], axis=0)
    return f"{bits:.2f} bits a sample at PRD {prd:.2f}; also bounded error and lossless"


def _turning_angle(names: Names, context: Context) -> str:
    done = [score.score(EngineParameters(), score.Signal.of(_load(n, context))) for n in names]
    bits, saved, prd = np.mean([(got.bits, got.saved, got.prd) for got in done], axis=0)
    return f"{bits:.2f} bits a sample ({saved:.2f} % saved of 16) at PRD {prd:.2f}"


def _filter(name: str, excerpt: Recording) -> str:
    core = catalogue.get(name)
    params = core.configure()
    fs = getattr(params, "fs", excerpt.fs)
    samples = noise.counts(noise.resampled(excerpt.samples, excerpt.fs, fs))
    gain = quality.figures(core, params, samples, fs, None)[0].value
    return f"{gain:.0f} dB less of mains and 0.15 Hz wander together"


def _canceller(found: Sequence[str], context: Context) -> str:
    if not set(protocol.TESTED) <= set(found):
        return "needs mitdb/"
    hum = protocol.interference(protocol.MAINS, protocol.LENGTH, context)
    trials = [protocol.trial(x, hum) for x in protocol.clean_signals(protocol.TESTED, context)]
    params = catalogue.get("vss-cllms").configure()
    gain = np.mean([each.snri(cancel(params, each.primary, each.reference)) for each in trials])
    return f"{gain:.1f} dB less mains, with the default step"


def _beats(names: Names, context: Context) -> str:
    total, params = diagnosis.Score(), heart_rate.HeartRateParameters()
    for name in names:
        if name is None:
            return "needs mitdb/"
        words, _ = heart_rate.detect(params, _load(name, context).samples)
        beats = heart_rate.beat_samples(params, words)
        total += diagnosis.match(records.beats(name, context.db), beats, params.fs)
    return f"sensitivity {total.sensitivity:.2f} %, precision {total.precision:.2f} %"


def _etpc() -> str:
    fading = radio.fading(40_000)
    link = on_radio(radio.CC2420, fading)
    return (
        f"{link.radiated_saved_percent:.1f} % less transmit power at {link.loss_percent:.2f} % "
        f"loss, which is {link.energy_saved_percent:.1f} % of a CC2420's supply"
    )


def _picture(excerpt: Recording) -> Plot:
    span = slice(round(100 * excerpt.fs), round(104 * excerpt.fs))
    seconds = np.arange(span.stop - span.start) / excerpt.fs
    figure, axes = new_figure(1, 2, height=2.3, sharey=True)
    for axis, setting, colour in zip(
        axes, (database.REFERENCE, database.DEFAULT), (RED, BLUE), strict=True
    ):
        got = database.compressed(setting, excerpt, "model")
        axis.plot(seconds, excerpt.samples[span] / excerpt.gain, color=GREY, lw=2.2, alpha=0.5)
        axis.plot(seconds, got.samples[span] / excerpt.gain, color=colour, lw=0.9)
        figures = f"{got.bits_per_sample:.2f} bits a sample, PRD {got.distortion.prd:.1f} %"
        axis.set_title(f"{setting.core}: {figures}", loc="left", fontsize=10)
        axis.set_xlabel("seconds")
    axes[0].set_ylabel("mV")
    return Plot("picture", "MIT-BIH record 208 (grey) through each compressor", figure)
