from collections.abc import Iterable

import numpy as np

from ...golden import max30003 as device
from ...golden.max30003 import Max30003Parameters, codes_for, convert
from ...golden.samples import Samples, limits
from ..case import Case, Columns, Stimulus
from ..core import Core
from ..max30003 import Max30003
from ..max30003.waveform import Waveform


class _Max30003(Core[Max30003Parameters]):
    name = "max30003"
    summary = "SPI master for the MAX30003: set-up, FIFO bursts, lead-off and overflow recovery"
    parameters = Max30003Parameters
    input_note = "the recording is played through a model of the MAX30003"
    bench_module = "nanoecg.sim.devices.max30003_bench"

    def build(self, params: Max30003Parameters) -> Max30003:
        return Max30003(params)

    def stimulus(
        self, params: Max30003Parameters, samples: Samples, reference: Samples | None = None
    ) -> Stimulus:
        waveform = Waveform(params)
        waveform.play(codes_for(params, samples))
        return Stimulus({}, waveform.steps)

    def model(
        self, params: Max30003Parameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return convert(params, codes_for(params, samples))

    def clocks_per_sample(self, params: Max30003Parameters) -> int:
        return params.clocks_per_sample

    def fixed_rate(self, params: Max30003Parameters) -> float:
        return params.rate

    def extra_cases(self, params: Max30003Parameters, samples: Samples) -> Iterable[Case]:
        rng, (low, high) = np.random.default_rng(1), limits(device.CODE_BITS)
        codes = rng.integers(low, high + 1, 800) >> rng.integers(0, device.CODE_BITS, 800)
        near_rails = [rail ^ 1 << bit for rail in (low, high) for bit in range(17)]
        codes[:36] = [low, high, *near_rails]
        tags = (rng.random(800) < np.linspace(0, 0.3, 800)).astype(np.int64)
        is_off = rng.random(100) < np.linspace(-0.1, 0.9, 100)
        status = np.repeat(is_off << device.DCLOFFINT | rng.integers(0, 16, 100), 8)
        waveform = Waveform(params)
        waveform.play(codes, tags, status)
        expected = convert(params, codes, tags, status)
        yield Case("any code, tag and lead", Stimulus({}, waveform.steps), expected)


CORE = _Max30003()
