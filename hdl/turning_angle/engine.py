"""The engine: the detector and the tuner in a loop, with plain setting ports or behind SPI."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.turning_angle import EngineParameters, register_map
from ...golden.turning_angle.registers import TUNER_SETTINGS
from ..bus.port import host_member, serve
from ..spi import Mirrors
from .detector import Detector
from .guard import Guard
from .ports import TUNED, settings, streams
from .tuner import Tuner, window_in_use


class Engine(wiring.Component):
    """The detector's streams, latency and back-pressure, with the tuner holding the target.

    The tuner starts afresh from `settings` at each stream's first sample, and on `restart`: pulse
    that after changing a setting. `tuned` is what the detector uses now.

    `overrun` is high in each clock in which a sample has to wait for a stalled output.
    `fifo_overflow` is never high, and is there to be proven so.
    """

    def __init__(self, params: EngineParameters) -> None:
        self._params = params
        super().__init__(_signature(params))

    def elaborate(self, platform: object) -> Module:
        return _loop(self._params, self)


class SpiEngine(wiring.Component):
    """`Engine` behind the SPI registers of `register_map`. It runs from reset without a host.

    `overrun` is the sticky register of that name. A write to a tuner setting restarts the tuner.
    """

    def __init__(self, params: EngineParameters, has_spi: bool = True) -> None:
        self._params = params
        super().__init__(streams(params) | host_member(has_spi) | {"overrun": Out(1)})

    def elaborate(self, platform: object) -> Module:
        engine = _signature(self._params).create(path=("engine",))
        m = _loop(self._params, engine)
        params = self._params
        untuned: Mirrors = {
            "tuned_threshold": lambda settings: settings["threshold"],
            "tuned_window": lambda settings: window_in_use(params, settings["window"]),
        }
        mirrors = untuned if params.guard else {}
        registers = serve(m, self, register_map(params), mirrors=mirrors, together=TUNER_SETTINGS)
        wiring.connect(m, engine.o, wiring.flipped(self.o))

        sides = {name: getattr(registers, name) for name in TUNER_SETTINGS}
        was_written = Signal()
        m.d.sync += was_written.eq(Cat(side.written for side in sides.values()).any())
        m.d.comb += [engine.settings[name].eq(side.value) for name, side in sides.items()]
        m.d.comb += [
            engine.restart.eq(was_written),
            engine.i.p.eq(self.i.p),
            engine.i.valid.eq(self.i.valid & registers.enable.value),
            self.i.ready.eq(engine.i.ready | ~registers.enable.value),
            registers.overrun.set.eq(engine.overrun),
            self.overrun.eq(registers.overrun.value),
            registers.tuned_threshold.value.eq(engine.tuned.threshold),
            registers.tuned_window.value.eq(engine.tuned.window),
        ]
        return m


def _signature(params: EngineParameters) -> wiring.Signature:
    return wiring.Signature(
        streams(params)
        | {
            "settings": settings(params),
            "restart": In(1),
            "tuned": Out(TUNED),
            "overrun": Out(1),
            "fifo_overflow": Out(1),
        }
    )


def _loop(params: EngineParameters, ports: Any) -> Module:
    """Both engines are built on this module, so that each reports area and power by block."""
    m = Module()
    guard = Guard(params) if params.guard else None
    m.submodules.detector = detector = Detector(params, tapped=True, guard=guard)
    m.submodules.tuner = tuner = Tuner(params)
    wiring.connect(m, wiring.flipped(ports.i), detector.i)
    wiring.connect(m, detector.o, wiring.flipped(ports.o))
    if guard is not None:
        m.submodules.guard = guard
        wiring.connect(m, tuner.budget, guard.budget)
    m.d.comb += [
        detector.threshold.eq(tuner.tuned.threshold),
        detector.window.eq(tuner.tuned.window),
        detector.watched.eq(tuner.watching),
        tuner.sample.eq(detector.settled),
        tuner.push.eq(detector.settles),
        tuner.settings.eq(ports.settings),
        tuner.restart.eq(ports.restart | detector.starts),
        ports.tuned.eq(tuner.tuned),
        ports.overrun.eq(ports.i.valid & detector.stalled),
        ports.fifo_overflow.eq(tuner.overflow),
    ]
    return m
