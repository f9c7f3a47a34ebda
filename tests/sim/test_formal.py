"""Proofs, mutants and coverage. Each must be seen to notice a fault."""

import pytest

from nanoecg.hdl import catalogue
from nanoecg.hdl.design import Design
from nanoecg.hdl.verilog import export
from nanoecg.hdl.yosys import run_script
from nanoecg.sim import block_proof, coverage, properties, trials
from nanoecg.sim.formal import prove
from nanoecg.sim.mutants import Mutants, Mutation


def verdicts(claims):
    return [tuple(verdict.status for verdict in claim.check()) for claim in claims]


def test_a_sound_handshake_is_proven_and_its_broken_twin_refuted(toy):
    assert verdicts(properties.handshake(toy, toy.configure())) == [("proven", "refuted")] * 2


@pytest.mark.parametrize(("flaw", "index"), [("ignores-stall", 0), ("stuck", 1)])
def test_a_real_flaw_is_refuted(toy, flaw, index):
    claim = list(properties.handshake(toy, toy.configure({"flaw": flaw})))[index]
    assert prove(claim.sound).status == "refuted"


def test_the_error_bound():
    params = catalogue.get("wavelet").configure({"width": 8})
    assert verdicts(properties.wavelet(params)) == [("proven", "refuted")] * 2


def test_weaker_trials_catch_fewer_mutants_and_cover_less(toy, ecg):
    params = toy.configure()
    design, full = export(toy, params), trials.plan(toy, params, ecg[:300])
    weak = [trial for trial in full if trial.name == "flat input"]
    mutants = Mutants.of(design, 20)
    assert not mutants.is_caught(0, full, 20)
    missed = [m for m in mutants.mutations if not mutants.is_caught(m.number, weak, 20)]
    found = [m for m in missed if mutants.is_caught(m.number, full, 20)]
    assert found and mutants.judge_survivor(found[0], 5) == "escaped"
    assert (
        coverage.measure(design, weak, 20).toggle < 60 < coverage.measure(design, full, 20).toggle
    )


def test_a_mutation_that_changes_nothing_is_proven_harmless(toy):
    mutants = Mutants.of(export(toy, toy.configure()), 20)
    assert mutants.judge_survivor(Mutation(0, "mutate -mode none"), 5) == "harmless"


BLOCKS = """
module inner(input clk, input rst, input [1:0] a, output reg y);
  always @(posedge clk or posedge rst) if (rst) y <= 1; else y <= a[0] | (a[0] & a[1]);
endmodule
module outer(input clk, input rst, input [1:0] a, output y);
  inner block(clk, rst, a, y);
endmodule
"""


def test_a_proof_within_a_block_clears_only_the_mutants_that_change_nothing(tmp_path):
    read = "read_verilog design.v; hierarchy -top outer; proc; flatten\n"
    (tmp_path / "design.v").write_text(BLOCKS)
    run_script(read + "mutate -list 200 -o list.ys", tmp_path)
    listed = (tmp_path / "list.ys").read_text().splitlines()

    def is_harmless(mode):
        command = next(c for c in listed if mode in c and "$and" in c and "-port Y" in c)
        return block_proof.is_harmless(Design("outer", BLOCKS, ()), read, command, 5)

    assert is_harmless("-mode const0") and not is_harmless("-mode const1")
