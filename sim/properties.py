"""What we prove of the cores. Each claim comes with a broken design on which it must fail."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ..golden.parameters import Parameters
from ..golden.turning_angle import EngineParameters
from ..golden.turning_angle.parameters import FIFO_DEPTH, INTERVAL_BITS, PERIOD_BITS
from ..golden.wavelet import WaveletParameters
from ..golden.wavelet.parameters import PacketParameters
from ..hdl.core import Core
from ..hdl.design import Design
from ..hdl.turning_angle import Engine
from ..hdl.verilog import convert, export
from . import error_bound, liveness
from .faults import with_inner_probes, with_ports_stuck, with_wire_stuck
from .formal import Property, Verdict, prove
from .liveness import at_most

_DEEPEST_FAILURE = 100_000  # clocks; the front end takes most of these to give its first word
_STREAM_PINS = ("clk", "rst", "i_valid", "o_ready")
_MOVES = "!i_valid || i_ready || o_valid || narrows || emits"

_CHOICES = ("guard.keep", "older_turns", "on_trend", "rising", "falling")
"""What makes the turning-angle engine want a point, as against what forces one."""

_Step = tuple[str, str, Property, dict[str, int]]
"""A statement, a fault, the property, and the stuck ports that make that fault."""

# The engine's contract asks for a restart when tuning is switched; its SPI port gives one.
# Induction needs more to be claimed: that the FIFO flags the block's last point where it lies.
_NO_OVERFLOW = """
    reg tuning, misused = 0;
    wire misuses = settings_tune != tuning && !restart && !rst;
    always @(posedge clk) begin tuning <= settings_tune; misused <= misused || misuses; end
    wire holds_point = tuning && probe_block == 0 && probe_gap != 0
        && (probe_lap != 0 || probe_slot >= probe_gap);
    wire lost_point = holds_point && !probe_flags[probe_gap - 1];
    assign bad = (fifo_overflow || lost_point) && !misused && !misuses;
"""

# The field has five bits, so an interval of 32 would show as 0.
_INTERVALS = """
    reg first = 1;
    always @(posedge clk) if (o_valid && o_ready && !rst) first <= o_last;
    assign bad = o_valid && (o_interval == 0) != first;
"""


@dataclass(frozen=True)
class Claim:
    """`broken` is the same monitor on a design with the `fault`."""

    subject: str
    statement: str
    fault: str
    sound: Property
    broken: Property

    def check(self, seconds: float = 60) -> tuple[Verdict, Verdict]:
        return prove(self.sound, seconds), prove(self.broken, seconds, _DEEPEST_FAILURE)


def claims(core: Core[Any], params: Parameters) -> Iterator[Claim]:
    yield from handshake(core, params)
    if core.name == "turning-angle" and isinstance(params, EngineParameters):
        yield from turning_angle(params)
    if isinstance(params, WaveletParameters):
        yield from wavelet(params)


def handshake(core: Core[Any], params: Parameters) -> Iterator[Claim]:
    design = export(core, params)
    idle = _idle_pins(design)
    if design.has("o_ready"):
        held = Property(design, _word_is_held(design), control_only=True)
        yield Claim(
            core.name,
            "an offered word stays, unchanged, until it is taken",
            "ignores o_ready",
            held,
            replace(held, design=with_ports_stuck(design, o_ready=1), held=idle),
        )
    if isinstance(params, PacketParameters):
        yield from progress(core, params)
    elif design.has("i_ready"):
        clocks = core.settle_clocks(params)
        moves = Property(design, _something_moves(idle, clocks), control_only=True)
        deadlocked = with_ports_stuck(design, o_valid=0, o_ready=0)
        yield Claim(
            core.name,
            f"within {clocks:,} clocks, a waiting input is taken or a word is offered",
            "waits on a word that it never offers",
            moves,
            replace(moves, design=deadlocked, held={**idle, "i_valid": 1}),
        )


def progress(core: Core[Any], params: PacketParameters) -> Iterator[Claim]:
    """Together these say that a waiting input is taken, or a byte offered, in the end."""
    built: Any = core.build(params)
    design = convert(liveness.Probed(built), "probed")
    steps: list[_Step] = [
        *_coder_moves(design, in_halves=isinstance(params, WaveletParameters)),
        (
            "each decision gives a bit, or narrows the coder's span",
            "gives no bit",
            Property(design, liveness.NARROWS, inductive=True),
            {"has_bit": 0},
        ),
        (
            f"within {liveness.BITS} bits, a byte is offered",
            "offers no byte",
            Property(
                design,
                at_most(liveness.BITS, "emits", "o_valid"),
                control_only=True,
                free=(*liveness.DATA, *liveness.UPSTREAM, *liveness.BYTES),
            ),
            {"o_valid": 0},
        ),
    ]
    busy = {**_idle_pins(design), "i_valid": 1}
    for statement, fault, sound, stuck in steps:
        broken = replace(sound, design=with_ports_stuck(sound.design, **stuck), held=busy, free=())
        yield Claim(core.name, statement, fault, sound, broken)


def _coder_moves(design: Design, in_halves: bool) -> list[_Step]:
    """Where this is too deep as one claim, a search rules out a stall and induction a loop."""
    statement = (
        f"within {liveness.CLOCKS} clocks, a waiting input is taken, a byte is offered, "
        "or the coder moves"
    )
    deadlock, no_output = "waits on a byte that it never offers", {"o_valid": 0, "o_ready": 0}
    if not in_halves:
        monitor = at_most(liveness.CLOCKS, "1", _MOVES)
        moves = Property(design, monitor, control_only=True, free=liveness.DATA)
        return [(statement, deadlock, moves, no_output)]
    design, data = liveness.with_lifter_probes(design), liveness.WAVELET_DATA
    never_stalls = f"{liveness.STALLS} assign bad = stalls;"
    never_loops = liveness.STALLS + at_most(liveness.CLOCKS, "1", f"{_MOVES} || stalls")
    return [
        (
            f"the lifter never stalls: with a sample, it steps within {liveness.STALL_CLOCKS} "
            "clocks, unless a byte is offered or the coder moves",
            deadlock,
            Property(design, never_stalls, control_only=True, free=(*data, *liveness.SCHEDULE)),
            no_output,
        ),
        (
            f"unless it stalls, then {statement}",
            "steps on and shows no move",
            Property(
                design,
                never_loops,
                control_only=True,
                inductive=True,
                free=data,
                depth=liveness.CLOCKS + 2,
            ),
            {"i_ready": 0, "o_valid": 0, "narrows": 0, "emits": 0},
        ),
    ]


def turning_angle(params: EngineParameters) -> Iterator[Claim]:
    """Of the engine behind the SPI port, with its settings free to change in any clock."""
    design = convert(Engine(params), "engine")
    unforced = with_wire_stuck(design, "is_overdue", 0)
    quiet = {**_idle_pins(design), "i_value": 0, "i_last": 0}
    fifo = {
        "gap": ("detector.interval", INTERVAL_BITS),
        "slot": ("tuner.slot", INTERVAL_BITS),
        "lap": ("tuner.lap", (params.block_length // FIFO_DEPTH - 1).bit_length()),
        "block": ("tuner.block", PERIOD_BITS),
        "flags": ("tuner.interpolator.flags", FIFO_DEPTH),
    }
    yield Claim(
        "turning-angle",
        "the tuner's FIFO never overflows",
        "forces no point at 31",
        Property(with_inner_probes(design, **fifo), _NO_OVERFLOW, inductive=True),
        Property(with_inner_probes(unforced, **fifo), _NO_OVERFLOW, quiet),
    )
    yield Claim(
        "turning-angle",
        "an interval is 1 to 31, or 0 at the start of a stream",
        "forces no point at 31",
        Property(design, _INTERVALS, control_only=True, free=_CHOICES),
        Property(unforced, _INTERVALS, quiet),
    )


def wavelet(params: WaveletParameters) -> Iterator[Claim]:
    """The two together bound the error, since the predictor goes on from the restored value."""
    design, steady = error_bound.quantiser(params), {"code": 25, "first_bits": 0}
    sound = error_bound.within_half_a_step(params, design)
    yield Claim(
        "wavelet",
        "the decisions decode to within half a step, and the predictor is told that very error",
        "sends no sign",
        sound,
        replace(sound, design=with_wire_stuck(design, "at_sign", 0), held={**sound.held, **steady}),
    )
    design = error_bound.regulator(params)
    sound = error_bound.step_fits_bound(params, design)
    yield Claim(
        "wavelet",
        "in mode max-error, half a step is at most max_error",
        "sees max_error as 5",
        sound,
        replace(sound, design=with_ports_stuck(design, max_error=5)),
    )


def _idle_pins(design: Design) -> dict[str, int]:
    """Inputs beside the streams, at rest. A core with no input stream lives on such pins."""
    pins = [p for p in design.ports if p.direction == "input" and not p.column]
    return {p.name: p.init for p in pins if p.name not in _STREAM_PINS and design.has("i_valid")}


def _word_is_held(design: Design) -> str:
    fields = design.columns("output").values()
    word = "{" + ", ".join(port.name for port in fields) + "}"
    return f"""
        reg waiting = 0;
        reg [{sum(port.width for port in fields) - 1}:0] held;
        always @(posedge clk) begin waiting <= o_valid && !o_ready && !rst; held <= {word}; end
        assign bad = waiting && (!o_valid || held != {word});
    """


def _something_moves(idle: dict[str, int], clocks: int) -> str:
    """The count restarts while another input, such as a restart, is away from rest."""
    excuses = ["rst", "!i_valid", "i_ready", "o_valid"]
    excuses += [f"$unsigned({pin}) != {value}" for pin, value in idle.items()]
    return f"""
        reg [{(clocks + 1).bit_length() - 1}:0] quiet = 0;
        always @(posedge clk) quiet <= {" || ".join(excuses)} ? 0 : quiet + 1;
        assign bad = quiet > {clocks};
    """
