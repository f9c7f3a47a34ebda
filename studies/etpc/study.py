"""Transmit power control: energy saved against packets lost, beside Sodhro et al. (2018)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ... import records
from ...golden import radio
from ...golden.etpc import Controller, EtpcParameters
from ...golden.radio import CC2420, Exchange, Floats
from ...hdl import catalogue
from ...hdl.case import Case, Stimulus
from ...records.rssi import fading_traces
from ...sim import batch
from ...synth import flow
from ..common import hardware
from ..common.context import Context
from ..common.plots import BLUE, GREY, RED, new_figure
from ..common.report import Column, Finding, Part, Plot, Report, Table
from . import power_control

CLAIMED_SAVING = 35.5
_CLAIMED_LOSS = {"constant power": 2.87, "Xiao": 3.53, "Gao": 3.69, "ETPC": 3.75}
_RADIOS = (radio.CC2540, CC2420, radio.NRF52832)
_PATH_LOSSES_DB = tuple(range(55, 90, 5))

_CORE = catalogue.get("etpc")
_PARAMS = EtpcParameters()

Methods = dict[str, Exchange]


def run(context: Context) -> Report:
    engine = context.engine or "rtl"
    fading = radio.fading(1_000 if context.quick else 40_000)
    matched = matched_loss_db(fading)
    at_matched = _methods([fading - matched], engine)
    losses = context.track(_PATH_LOSSES_DB, len(_PATH_LOSSES_DB), "Link budgets")
    by_loss = {loss: _methods([fading - loss], engine) for loss in losses}
    by_radio = [on_radio(each, fading, engine) for each in _RADIOS]
    parts: list[Part] = [
        _claim_table(at_matched, matched, len(fading), engine),
        _radio_table(by_radio),
        _verdict(by_radio),
        _by_method("budget", "Link budget", "path loss, dB", by_loss, "The same fading model."),
        _trade_off(by_loss),
        _timeline(by_loss[round(radio.DEFAULT_PATH_LOSS_DB)], fading),
    ]
    traces = fading_traces(context.db)
    parts.append(_trace_table(traces, engine))
    seeds = records.load().samples[: 100 if context.quick else 2_000]
    analysis = flow.analyse(_CORE, _PARAMS, seeds, _PARAMS.packet_rate)
    note = "The fading model at four packets a second; a sample is a packet."
    parts.append(hardware.table("cost", "Gates and power", {"etpc": analysis}, note))
    return Report("etpc", "Transmit power control", parts, complete=bool(traces))


def matched_loss_db(fading: Floats, sender: radio.Radio = CC2420) -> float:
    """The paper gives no link budget. This one loses as many packets at full power as it did."""
    fade = np.percentile(fading, _CLAIMED_LOSS["constant power"])
    return float(sender.output_dbm[-1] + fade - sender.sensitivity_dbm)


def on_radio(sender: radio.Radio, fading: Floats, engine: str = "model") -> Exchange:
    return _etpc(fading - matched_loss_db(fading, sender), engine, sender)


def _etpc(gain_db: Floats, engine: str, sender: radio.Radio = CC2420) -> Exchange:
    """The RTL gets the reports of the model's loop. Equal levels mean that its loop is the same."""
    params = _PARAMS.replace(levels=len(sender.output_dbm))
    controller = Controller(params)
    link = radio.exchange(controller, gain_db, sender)
    if engine == "rtl":
        reports = Stimulus({"rssi": link.rssi, "lost": link.lost.astype(np.int64)})
        levels = np.append(link.level[1:], controller.level)
        batch.verify(_CORE, params, Case("etpc", reports, {"payload": levels}))
    return link


def _methods(channels: Sequence[Floats], engine: str) -> Methods:
    """Each method on every channel from reset, with the packets pooled."""
    methods: dict[str, Callable[[Floats], Exchange]] = {
        "constant power": lambda gain: radio.exchange(power_control.Constant(), gain),
        "Xiao": lambda gain: radio.exchange(power_control.Xiao(), gain),
        "Gao": lambda gain: radio.exchange(power_control.Gao(), gain),
        "ETPC": lambda gain: _etpc(gain, engine),
        "all-knowing": power_control.all_knowing,
    }
    return {name: _pooled([*map(method, channels)]) for name, method in methods.items()}


def _pooled(links: list[Exchange]) -> Exchange:
    fields = ("level", "rssi", "lost")
    return Exchange(CC2420, *(np.concatenate([getattr(x, name) for x in links]) for name in fields))


def _claim_table(methods: Methods, path_loss: float, packets: int, engine: str) -> Table:
    columns = [
        Column("method", "method"),
        Column("energy_saved", "supply energy saved %", ".1f"),
        Column("radiated_saved", "average transmit power saved %", ".1f"),
        Column("loss", "lost %", ".2f"),
        Column("claimed_saved", "claim: transmit power saved %", ".1f"),
        Column("claimed_loss", "claim: lost %", ".2f"),
    ]
    rows: list[list[Any]] = [
        [name, link.energy_saved_percent, link.radiated_saved_percent, link.loss_percent]
        for name, link in methods.items()
    ]
    for row in rows:
        row += [CLAIMED_SAVING if row[0] == "ETPC" else None, _CLAIMED_LOSS.get(row[0])]
    note = (
        f"{packets:,} packets through the seeded fading model with a {CC2420.name}. The path loss, "
        f"{path_loss:.1f} dB, is set so that constant power loses what it does in the paper. ETPC "
        f"is the {engine.replace('rtl', 'RTL')}; Xiao and Gao are our reconstructions. Savings "
        "are against the highest level, and leave out receiving and resending."
    )
    return Table("claim", "Beside Sodhro et al. (2018)", columns, rows, note)


def _radio_table(links: Sequence[Exchange]) -> Table:
    columns = [
        Column("radio", "radio"),
        Column("levels", "levels", "d"),
        Column("radiated_saved", "average transmit power saved %", ".1f"),
        Column("energy_saved", "supply energy saved %", ".1f"),
        Column("loss", "lost %", ".2f"),
    ]
    rows: list[list[Any]] = [
        [
            x.radio.name,
            len(x.radio.output_dbm),
            x.radiated_saved_percent,
            x.energy_saved_percent,
            x.loss_percent,
        ]
        for x in links
    ]
    note = (
        "ETPC with the same thresholds on each radio, at the path loss where that radio's full "
        "power loses what it does in the paper. Supply energy is that of transmitting alone."
    )
    return Table("radios", "On three radios", columns, rows, note)


def _verdict(links: Sequence[Exchange]) -> Finding:
    own, fine, _ = links
    supply = [link.energy_saved_percent for link in links]
    text = (
        f"The paper claims up to {CLAIMED_SAVING} % less average transmit power, at "
        f"{_CLAIMED_LOSS['ETPC']} % loss. On a link as lossy as its own we measure "
        f"{fine.radiated_saved_percent:.1f} % at {fine.loss_percent:.2f} % loss with the eight "
        f"levels of a {fine.radio.name}, and {own.radiated_saved_percent:.1f} % at "
        f"{own.loss_percent:.2f} % with the four of its {own.radio.name}. Our own finding is that "
        f"this saves only {min(supply):.0f} to {max(supply):.0f} % of the supply energy of "
        "transmitting, since a radio's current falls far less than its output."
    )
    return Finding("verdict", text)


def _by_method(key: str, title: str, heading: str, runs: dict[Any, Methods], note: str) -> Table:
    names = list(next(iter(runs.values())))
    columns = [Column("case", heading)]
    for name in names:
        stem = name.lower().replace(" ", "_").replace("-", "_")
        if name != "constant power":
            columns.append(Column(f"{stem}_saved", f"{name}: saved %", ".1f"))
        columns.append(Column(f"{stem}_lost", f"{name}: lost %", ".2f"))
    rows = []
    for label, methods in runs.items():
        pairs = [(link.energy_saved_percent, link.loss_percent) for link in methods.values()]
        rows.append([label, *[figure for pair in pairs for figure in pair][1:]])
    return Table(key, title, columns, rows, f"{note} Savings are of supply energy.")


def _trace_table(traces: dict[str, list[Floats]], engine: str) -> Part:
    if not traces:
        return Finding("traces", "Real traces were left out: they need rssi/ under --db.")
    loss = 82
    runs = {
        activity: _methods([trace - loss for trace in found], engine)
        for activity, found in traces.items()
    }
    note = (
        "The AReM traces (Palumbo et al.), three on-body links each, one packet for each 250 ms "
        "mean. We assume that their units are dB, and use each as fading about its own mean, at a "
        f"path loss of {loss} dB."
    )
    return _by_method("traces", "Real on-body traces", "activity", runs, note)


def _trade_off(by_loss: dict[int, Methods]) -> Plot:
    figure, (saved, lost) = new_figure(1, 2, height=3.4)
    for name in next(iter(by_loss.values())):
        links = [methods[name] for methods in by_loss.values()]
        saved.plot(list(by_loss), [x.energy_saved_percent for x in links], ".-", label=name)
        lost.plot(list(by_loss), [x.loss_percent for x in links], ".-")
    lost.axhline(_CLAIMED_LOSS["ETPC"], color=GREY, linestyle="--", label="claimed loss")
    saved.set(xlabel="path loss, dB", ylabel="supply energy saved, %")
    lost.set(xlabel="path loss, dB", ylabel="packets lost, %")
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return Plot("trade-off", "The link budget decides the saving", figure)


def _timeline(methods: Methods, fading: Floats) -> Plot:
    link, span = methods["ETPC"], slice(240)
    seconds = np.arange(len(fading))[span] / _PARAMS.packet_rate
    figure, (power, received) = new_figure(2, sharex=True, height=4.2)
    power.step(seconds, np.array(CC2420.output_dbm)[link.level[span]], where="mid", color=BLUE)
    power.set_ylabel("sent, dBm")
    received.plot(seconds, methods["constant power"].rssi[span], color=GREY, label="constant power")
    received.plot(seconds, link.rssi[span], color=BLUE, label="ETPC")
    received.axhline(CC2420.sensitivity_dbm, color=RED, linestyle="--", label="sensitivity")
    received.set(xlabel="seconds", ylabel="received, dBm")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return Plot("timeline", f"A minute at {radio.DEFAULT_PATH_LOSS_DB:g} dB of path loss", figure)
