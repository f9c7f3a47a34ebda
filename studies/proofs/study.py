"""Unbounded proofs, each beside a broken design on which it fails."""

from ...golden.errors import CheckFailed
from ...hdl import catalogue
from ...sim import properties
from ...sim.formal import Verdict
from ..common.context import Context
from ..common.report import Column, Report, Table

_SECONDS = 180


def run(context: Context) -> Report:
    """Raises `CheckFailed` if a claim is false, or holds of its broken design too."""
    cores = map(catalogue.get, ["etpc"] if context.quick else catalogue.names())
    claims = [claim for core in cores for claim in properties.claims(core, core.configure())]
    verdicts = context.map(lambda claim: claim.check(_SECONDS), claims, "Proofs")
    rows = []
    for claim, (sound, broken) in zip(claims, verdicts, strict=True):
        if sound.status == "refuted":
            raise CheckFailed(f"{claim.subject}: `{claim.statement}` {_in_words(sound)}")
        if broken.status == "proven":
            raise CheckFailed(
                f"{claim.subject}: `{claim.statement}` holds even if it {claim.fault}"
            )
        rows.append([claim.subject, claim.statement, sound.status, claim.fault, _in_words(broken)])
    headings = ("core", "claim", "result", "broken so that it", "result")
    keys = ("core", "claim", "result", "fault", "broken_result")
    note = (
        "Default builds, for every input, every power-up state and any length of time. A claim is "
        f"undecided if {_SECONDS} s of search neither proved nor refuted it."
    )
    table = Table("proofs", "Proofs", list(map(Column, keys, headings)), rows, note)
    return Report("proofs", "Proofs", [table])


def _in_words(verdict: Verdict) -> str:
    return f"fails at clock {verdict.clock:,}" if verdict.status == "refuted" else verdict.status
