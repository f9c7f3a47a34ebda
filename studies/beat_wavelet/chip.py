"""What the core costs, beside the radio that it spares."""

from collections.abc import Sequence

from ... import records
from ...golden.beat_wavelet import Mode
from ...hdl.beat_wavelet import cases
from ...hdl.catalogue.beat_wavelet import CORE
from ...synth import flow
from ...synth.libraries import choose
from ..common import hardware, standard
from ..common.context import Context
from ..common.report import Finding, Part
from ..compression.chip import least_pace
from .database import NEW, OLD, USUAL, Record, mean_bits

_RADIO_NJ_PER_BIT = 28  # an estimate for 244-byte notifications from an nRF52832


def parts(done: Sequence[Record], context: Context) -> list[Part]:
    old, new = context.map(
        lambda name: standard.analyse(name, False), [OLD, NEW], "Gates and power"
    )
    samples = records.load().samples[: new.samples]
    library = choose(vdd=new.library.vdd)
    lossy = flow.analyse(CORE, CORE.configure(preset="lossy"), samples, new.fs, library=library)
    short = CORE.configure({"packet_seconds": 256 / new.fs})
    hardest = (cases.hardest(short, mode, 300) for mode in (Mode.PRD, Mode.LOSSLESS))
    needed = max(least_pace(CORE, short, case) for case in hardest)
    saved = (mean_bits(done, OLD, USUAL) - mean_bits(done, NEW, USUAL)) * new.fs * _RADIO_NJ_PER_BIT
    text = (
        f"It needs {new.clock_hz:,.0f} Hz and reaches {new.timing.reached_hz:,.0f} Hz in "
        f"{hardware.library_text(new.library)}. It draws {new.power_nw - old.power_nw:.1f} nW more "
        f"than wavelet does at {old.library.vdd:g} V. At {USUAL} it spares a radio of "
        f"{_RADIO_NJ_PER_BIT} nJ a bit {saved:,.0f} nW. That radio is an estimate for Bluetooth LE "
        f"with 244-byte notifications. On the hardest input that a search found, the core keeps up "
        f"from {needed} clocks a sample; that is no proven bound."
    )
    builds = {"all modes": new, "preset lossy": lossy}
    return [
        hardware.table("cost", "Gates and power", builds, hardware.method(new)),
        Finding("radio", text),
        hardware.block_table("blocks", "By block", new),
    ]
