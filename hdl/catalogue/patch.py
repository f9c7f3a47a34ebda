from collections.abc import Iterable

from ...golden.patch import PatchParameters, register_map
from ...golden.patch.parameters import FS
from ...golden.registers import RegisterMap
from ...golden.samples import Samples
from ..case import Case, Columns, Stimulus
from ..core import Core
from ..patch import Patch, cases


class _Patch(Core[PatchParameters]):
    name = "patch"
    summary = "a whole patch on one crystal: MAX30003 in, ECG, beats and alarms out in radio frames"
    parameters = PatchParameters
    input_note = "the recording is played through a model of the MAX30003, in whole packets"
    bench_module = "nanoecg.sim.devices.patch_bench"

    def build(self, params: PatchParameters) -> Patch:
        return Patch(params)

    def build_for_bus(self, params: PatchParameters) -> Patch:
        return Patch(params, has_spi=False)

    def stimulus(
        self, params: PatchParameters, samples: Samples, reference: Samples | None = None
    ) -> Stimulus:
        return cases.case(params, samples).stimulus

    def model(
        self, params: PatchParameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return cases.model(params, samples)

    def clocks_per_sample(self, params: PatchParameters) -> int:
        return params.front_end.clocks_per_sample

    def settle_clocks(self, params: PatchParameters) -> int:
        return cases.closing_clocks(params)

    def fixed_rate(self, params: PatchParameters) -> float:
        return FS

    def register_map(self, params: PatchParameters) -> RegisterMap:
        return register_map(params)

    def extra_cases(self, params: PatchParameters, samples: Samples) -> Iterable[Case]:
        return cases.extra_cases(params, samples)


CORE = _Patch()
