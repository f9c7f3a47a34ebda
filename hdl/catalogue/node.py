from collections.abc import Iterable, Mapping

from ...golden.node import NodeParameters, register_map
from ...golden.node.parameters import CLOCKS_PER_SAMPLE, FS
from ...golden.registers import RegisterMap
from ...golden.samples import Samples
from ..case import Case, Columns, Stimulus
from ..core import Core
from ..node import Node, cases


class _Node(Core[NodeParameters]):
    name = "node"
    summary = "the whole sensor node: ADS1292R in, radio packets out (Sodhro et al., 2018)"
    parameters = NodeParameters
    input_note = "the recording is played through a model of the ADS1292R, in whole packets"
    bench_module = "nanoecg.sim.devices.node_bench"

    def build(self, params: NodeParameters) -> Node:
        return Node(params)

    def build_for_bus(self, params: NodeParameters) -> Node:
        return Node(params, has_spi=False)

    def stimulus(
        self, params: NodeParameters, samples: Samples, reference: Samples | None = None
    ) -> Stimulus:
        return cases.stimulus(params, cases.whole_packets(params, samples), {})

    def model(
        self, params: NodeParameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return cases.model(params, cases.whole_packets(params, samples), {})

    def clocks_per_sample(self, params: NodeParameters) -> int:
        return CLOCKS_PER_SAMPLE

    def settle_clocks(self, params: NodeParameters) -> int:
        return 16 * CLOCKS_PER_SAMPLE

    def fixed_rate(self, params: NodeParameters) -> float:
        return FS

    def other_clocks(self, params: NodeParameters) -> Mapping[str, float]:
        return {"afe_clk": params.afe_clock_hz}

    def register_map(self, params: NodeParameters) -> RegisterMap:
        return register_map(params)

    def extra_cases(self, params: NodeParameters, samples: Samples) -> Iterable[Case]:
        return cases.extra_cases(params, samples)


CORE = _Node()
