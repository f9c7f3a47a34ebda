"""Take one compressor through the bench, a whole recording and the synthesis flow."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...codec.compression import Measured
from ...golden.metrics import percent_saved
from ...golden.parameters import Parameters
from ...hdl.core import Compressor
from ...records import Recording
from ...sim import bench, compression
from ...synth import flow
from ...synth.libraries.cells import Library
from ..common.energy import radio_nw

BENCH_SAMPLES = 2_000
POWER_SAMPLES, POWER_CLOCKS = 20_480, 640_000  # the most of each, for the power estimate


@dataclass(frozen=True)
class Result:
    """`trials` is how many cocotb trials passed. `slow_vdd` is where the slow corner closes."""

    core: Compressor[Any]
    params: Parameters
    engine: str
    trials: int
    compressed: Measured
    analysis: flow.Analysis
    slow_vdd: float | None

    def figures(self, recording: Recording) -> dict[str, Any]:
        bits, error = self.compressed.bits_per_sample, self.compressed.distortion
        analysis, microvolts = self.analysis, recording.microvolts_per_count
        return {
            "size_bytes": self.compressed.size_bytes,
            "bits_per_sample": bits,
            "percent_saved_of_16": percent_saved(bits, 16),
            "percent_saved_of_12": percent_saved(bits, 12),
            "prd": error.prd,
            "prdn": error.prdn,
            "wedd": error.wedd,
            "rms_error_uv": microvolts and microvolts * error.rms_error,
            "peak_error_uv": microvolts and microvolts * error.peak_error,
            "gate_equivalents": analysis.gate_equivalents,
            "flip_flops": analysis.flip_flops,
            "vdd": analysis.library.vdd,
            "clock_hz": analysis.clock_hz,
            "reached_hz": analysis.timing.reached_hz,
            "timing_met": analysis.timing_met,
            "lowest_slow_vdd": self.slow_vdd,
            "power_nw": analysis.power.as_dict(),
            "power_missing": analysis.missing,
            "energy_pj_per_sample": analysis.energy_pj_per_sample,
            "radio_nw": radio_nw(bits, recording.fs),
        }


def measure(
    core: Compressor[Any],
    params: Parameters,
    recording: Recording,
    library: Library,
    engine: str = "rtl",
    step_done: Callable[[], object] = lambda: None,
) -> Result:
    """Raises `CheckFailed` if RTL or gates differ from the model. Calls `step_done` three times."""
    samples = recording.samples[recording.valid]
    compressed = compression.measure(core, params, recording, engine)
    step_done()
    trials = len(bench.run(core, params, samples[:BENCH_SAMPLES])) if engine == "rtl" else 0
    step_done()
    length = min(POWER_SAMPLES, POWER_CLOCKS // core.clocks_per_sample(params))
    analysis = flow.analyse(core, params, samples[:length], recording.fs, library=library)
    slow_vdd = flow.lowest_supply(analysis)
    step_done()
    return Result(core, params, engine, trials, compressed, analysis, slow_vdd)
