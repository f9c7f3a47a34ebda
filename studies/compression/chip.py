"""What the two compressors cost, beside the radio that they spare."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import records
from ...golden import wavelet
from ...golden.errors import CheckFailed
from ...golden.metrics import bits_per_sample
from ...golden.samples import limits
from ...hdl import catalogue
from ...hdl.wavelet import cases
from ...sim import batch
from ...sim.outcome import Traffic
from ...synth import flow
from ..common import hardware
from ..common.context import Context
from ..common.energy import RADIO_NJ_PER_BIT, radio_nw
from ..common.report import Cell, Column, Finding, Part, Table
from .database import DEFAULT, HEADLINE, REFERENCE, WAVELET, Record, mean
from .results import BITS, SETTING

_SAMPLES = 20_480
_WIDTHS = (8, 12, 16, 24)


def parts(done: Sequence[Record], context: Context) -> list[Part]:
    ecg = records.load()
    samples = ecg.samples[: 1000 if context.quick else _SAMPLES]

    def analyse(name: str, settings: Any) -> flow.Analysis:
        core = catalogue.get(name)
        return flow.analyse(core, core.configure(settings), samples, ecg.fs)

    shown = (DEFAULT, REFERENCE) if context.quick else HEADLINE
    cores: list[Any] = [catalogue.get(setting.core) for setting in shown]
    jobs = [(c.name, c.settings_for(s.goal)) for c, s in zip(cores, shown, strict=True)]
    analysed = dict(zip(shown, context.map(lambda job: analyse(*job), jobs, "Power"), strict=True))

    rows: list[list[Cell]] = [["no compression", 12, None, None, None, *[radio_nw(12, ecg.fs)] * 2]]
    for setting, got in analysed.items():
        radio = radio_nw(bits := mean(done, setting, "bits"), ecg.fs)
        own: list[Cell] = [round(got.gate_equivalents), got.timing_met, got.power_nw]
        rows.append([str(setting), bits, *own, radio, radio + got.power_nw])
    columns = [SETTING, BITS, hardware.COLUMNS[0], hardware.COLUMNS[-1]]
    columns += [Column("core_nw", "Core, nW", ".2f")]
    columns += [
        Column(f"{key}_nw", f"{key.capitalize()}, nW", ",.0f") for key in ("radio", "total")
    ]
    note = (
        f"{hardware.method(analysed[DEFAULT])} The radio takes {RADIO_NJ_PER_BIT:g} nJ a bit, as "
        "Zhou and Wang (2017) assume. The turning-angle tuner is always on here."
    )
    ours, theirs = analysed[DEFAULT], analysed[REFERENCE]
    saved = radio_nw(mean(done, REFERENCE, "bits") - mean(done, DEFAULT, "bits"), ecg.fs)
    finding = (
        f"The wavelet core draws {ours.power_nw / theirs.power_nw:.1f} times the power of the "
        f"turning-angle engine, a difference of "
        f"{ours.power_nw - theirs.power_nw:.1f} nW, and spares the radio {saved:,.0f} nW. It needs "
        f"{ours.clock_hz:,.0f} Hz and reaches {ours.timing.reached_hz:,.0f} Hz."
    )
    return [
        Table("energy", "Core and radio", columns, rows, note),
        Finding("energy-finding", finding),
        hardware.block_table("blocks", "The wavelet core by block", ours),
        _worst_cases(context),
    ]


def _worst_cases(context: Context) -> Table:
    core = catalogue.get(WAVELET)

    def row(width: int) -> list[Cell]:
        params = core.configure({"width": width})
        short = params.replace(packet_seconds=64 / params.fs)
        signal = cases.hostile(short, 30 if context.quick else 4000)
        rails = np.random.default_rng(0).choice(limits(width), 4 * params.packet_samples)
        noise = np.random.default_rng(0).integers(*limits(width), len(rails))
        needed, bits = 0, 0.0
        for mode in wavelet.Mode.PRD, wavelet.Mode.PRDN, wavelet.Mode.LOSSLESS:
            tightest = [(0, wavelet.Setting(mode, cases.TIGHTEST_TARGET))]
            needed = max(needed, least_pace(core, short, cases.case("", short, signal, tightest)))
            for loud in rails, noise:
                size = sum(map(len, wavelet.encode(params, loud, tightest)))
                bits = max(bits, bits_per_sample(size, len(loud)))
        gates = flow.map_core(core, params, clock_hz=1).gate_equivalents
        return [width, round(gates), params.clocks_per_sample, needed, bits]

    columns = [
        Column("width", "Width", "d"),
        Column("gates", "Gates, smallest", ",d"),
        Column("declared_clocks", "Clocks a sample, declared", "d"),
        Column("needed_clocks", "Most needed", "d"),
        Column("worst_bits", "Most bits a sample", ".2f"),
    ]
    note = (
        "Gates are mapped for area alone. The clocks needed are the fewest at which the RTL takes "
        "every sample in time, on bursts of rails and noise at the finest step in the shortest "
        "packets. Bits are for full-scale noise and random rails. Both come from a search, and are "
        "not proven bounds."
    )
    rows = context.map(row, _WIDTHS[1:2] if context.quick else _WIDTHS, "Worst cases")
    return Table("worst-cases", "Widths and worst cases", columns, rows, note)


def least_pace(core: Any, params: Any, case: Any) -> int:
    """Raises `CheckFailed` if the declared number of clocks is too few."""
    pace: int = params.clocks_per_sample
    batch.verify(core, params, case, traffic=Traffic(pace=pace))
    for fewer in range(pace // 2, pace):  # a run that is late ends at once
        try:
            batch.verify(core, params, case, traffic=Traffic(pace=fewer))
        except CheckFailed:
            continue
        return fewer
    return pace
