"""The words and the settings that pass between the engine's blocks."""

from amaranth import signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.turning_angle import DetectorParameters, EngineParameters, register_map
from ...golden.turning_angle.guard import allowed_level
from ...golden.turning_angle.parameters import ANGLE_BITS, INTERVAL_BITS, WINDOW_BITS
from ...golden.turning_angle.registers import TUNER_SETTINGS

CLOCKS_PER_SAMPLE = 4

TUNED = data.StructLayout({"threshold": ANGLE_BITS, "window": WINDOW_BITS})


def point_layout(value_bits: int) -> data.StructLayout:
    return data.StructLayout({"value": signed(value_bits), "interval": INTERVAL_BITS, "last": 1})


def streams(params: DetectorParameters) -> dict[str, wiring.Member]:
    """Samples in and points out."""
    sample = {"value": signed(params.width), "last": 1}
    return {
        "i": In(stream.Signature(data.StructLayout(sample))),
        "o": Out(stream.Signature(point_layout(params.value_bits))),
    }


def flagged(params: DetectorParameters) -> data.StructLayout:
    """A sample, and whether it is a feature point."""
    return data.StructLayout({"value": signed(params.width), "keep": 1})


def settings(params: EngineParameters) -> wiring.Member:
    """The tuner's settings, in the units of their registers and starting at their reset values."""
    registers = register_map(params)
    values = registers.reset_values()
    layout = data.StructLayout({name: registers[name].width for name in TUNER_SETTINGS})
    return In(layout, init={name: values[name] for name in TUNER_SETTINGS})


def budget(params: EngineParameters) -> wiring.Signature:
    """From the tuner to the guard. `binds` comes back: `allowed` is under the guard's ceiling."""
    return wiring.Signature(
        {
            "active": Out(1),
            "restart": Out(1),
            "ages": Out(1),
            "allowed": Out(range(allowed_level(params, 1 << params.energy_bits))),
            "binds": In(1),
        }
    )
