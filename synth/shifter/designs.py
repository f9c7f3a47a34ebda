"""Level shifters as transistors. Each takes `A` at the core's supply and gives `X` at `VHIGH`."""

from ..libraries.characterize.pdk import Circuit, Transistor

HIGH_VOLTS = 1.8
LOW, HIGH, GROUND = "VPWR", "VHIGH", "VGND"
PINS = ("A", "X", LOW, HIGH, GROUND)


def _n(drain: str, gate: str, source: str, width: float, length: float) -> Transistor:
    return Transistor(drain, gate, source, GROUND, "n", width * 1e-6, length * 1e-6)


def _p(drain: str, gate: str, source: str, width: float, length: float) -> Transistor:
    well = LOW if source == LOW else HIGH
    return Transistor(drain, gate, source, well, "p", width * 1e-6, length * 1e-6)


def _inputs(width: float = 1.0, length: float = 0.5) -> Circuit:
    """An inverter on the low supply, and a pull-down for each side.

    These are long, since sky130's threshold falls with length and half a volt is below it.
    """
    return (
        _p("an", "A", LOW, 1.0, 0.15),
        _n("an", "A", GROUND, 0.42, 0.15),
        _n("left", "an", GROUND, width, length),
        _n("right", "A", GROUND, width, length),
    )


def _output(p_gate: str, n_gate: str, length: float = 0.5) -> Circuit:
    """Weak, because its input moves so slowly that both halves conduct for microseconds."""
    return _p("X", p_gate, HIGH, 0.42, length), _n("X", n_gate, GROUND, 0.42, length)


def _mirror(output: str, feedback: str, length: float = 0.5) -> Circuit:
    """The left side's current charges `output`, until `feedback` has risen and stops it."""
    return (
        _p("bias", "bias", HIGH, 0.42, length),
        _p("left", feedback, "bias", 0.42, 0.15),
        _p(output, "bias", HIGH, 0.42, length),
    )


DESIGNS: dict[str, Circuit] = {
    "cross-coupled": (
        *_inputs(5.0),
        _p("left", "right", HIGH, 0.42, 8.0),
        _p("right", "left", HIGH, 0.42, 8.0),
        *_output("right", "right"),
    ),
    "cross-coupled, with diodes": (
        *_inputs(5.0),
        _p("left_top", "right_top", HIGH, 0.42, 4.0),
        _p("right_top", "left_top", HIGH, 0.42, 4.0),
        _p("left", "left", "left_top", 0.42, 1.0),
        _p("right", "right", "right_top", 0.42, 1.0),
        *_output("right_top", "right"),
    ),
    "Wilson mirror": (*_inputs(), *_mirror("right", "right"), *_output("right", "right")),
    # A diode holds the output's two gates apart, so that its halves are hardly ever both on. The
    # feedback comes from below the diode, and so lets the upper gate rise all the way.
    "modified Wilson mirror": (
        *_inputs(),
        *_mirror("right_top", "right"),
        _p("right", "right", "right_top", 0.42, 0.15),
        *_output("right_top", "right"),
    ),
}

CHOSEN = "modified Wilson mirror"
