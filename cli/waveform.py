"""`nanoecg synth FILE.v --vcd FILE`: the analysis, and what to say of its stimulus."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..golden.errors import BadInput
from ..hdl.foreign import sources
from ..sim import vcd
from ..synth import replay
from ..synth.flow import Analysis
from . import output
from .foreign import Foreign
from .inputs import Input

_USUAL_FS = 360.0
_GOOD_AGREEMENT = 0.99


@dataclass(frozen=True)
class Subject:
    """What was analysed, as JSON and as rows. `check` says what the gates were held against."""

    name: str
    analysis: Analysis
    document: dict[str, Any]
    rows: list[tuple[str, str]]
    check: str = "the gates equal the model"


def analyse(
    name: str,
    foreign: Foreign,
    path: Path,
    scope: str | None,
    source: Input,
    settings: Mapping[str, str],
    clock_hz: float | None,
    **options: Any,
) -> Subject:
    """`options` are those of `replay.analyse`."""
    if not sources.is_source(name):
        raise BadInput("--vcd drives a design in Verilog; give FILE.v or FILE.sv, or drop it")
    if foreign.model or source != Input(fs=source.fs, db=source.db):
        raise BadInput(
            "--vcd is the whole stimulus; drop INPUT, --model and the flags of a recording"
        )
    if foreign.pace and clock_hz is not None:
        raise BadInput("--clock and --clocks-per-sample both set the clock; give one of them")
    for flag, value in ("--fs", source.fs), ("--clock", clock_hz):
        if value is not None and not 0 < value < math.inf:
            raise BadInput(f"{flag} must be a rate in Hz, not {value:g}")
    adapted = foreign.adapted(name, settings, replays=True)
    played = vcd.read(path, adapted.design, adapted.origins, adapted.clocks, scope)
    fs = source.fs or _USUAL_FS
    rate = clock_hz or (foreign.pace * fs if foreign.pace else float(f"{1 / played.seconds:.9g}"))
    for note in adapted.notes:
        output.note(note)
    if not (clock_hz or foreign.pace):
        output.note(
            f"took the waveform's own clock, {rate:,.10g} Hz; "
            "--clock or --clocks-per-sample gives the chip's"
        )
    if source.fs is None:
        output.note(f"took {fs:g} samples a second for the energy of a sample; --fs gives another")
    if played.is_cut:
        output.note(f"took the first {vcd.MOST_CLOCKS:,} clocks of {path}")
    missing = [port.name for port in played.missing]
    if missing:
        output.warn(f"{path} lacks {', '.join(missing)}: held still, so the power may be too low")
    with output.progress("Mapping and simulating the gates", None):
        result = replay.analyse(adapted.design, played, rate, fs, **options)

    check = "the waveform has no outputs to check the gates against"
    if result.agreement is not None:
        check = f"the gates give {result.agreement:.1%} of the waveform's output values"
        if result.agreement < _GOOD_AGREEMENT:
            output.warn(
                f"{check}; look for a race at the clock's edge, or a register with no reset"
            )
    stimulus = {
        "file": str(path),
        "scope": played.scope,
        "clocks": played.edges["clk"],
        "inputs_found": played.share,
        "missing_inputs": missing,
        "outputs_matching": result.agreement,
    }
    rows = [
        ("stimulus", f"{path}, scope {played.scope}, {played.edges['clk']:,} clocks"),
        (
            "inputs found",
            f"{played.share:.0%} of the bits" + f"; not {', '.join(missing)}" * bool(missing),
        ),
    ]
    parameters = {key: int(text, 0) for key, text in settings.items()}
    document = {"parameters": parameters, "input": {"name": str(path)}, "vcd": stimulus}
    return Subject(adapted.design.top, result.analysis, document, rows, check)
