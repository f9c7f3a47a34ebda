"""Run ngspice on a deck and read its waveforms."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....sim.tools import ToolError, require, run_tool

Floats = NDArray[np.float64]


class NoSolution(ToolError):
    """ngspice ran, but could not solve the circuit."""


@dataclass(frozen=True)
class Waves:
    """Saved vectors, by their lower-case names such as `v(y)`."""

    vectors: dict[str, Floats]

    @property
    def time(self) -> Floats:
        return self.vectors["time"]

    def volts(self, node: str) -> Floats:
        return self.vectors[f"v({node.lower()})"]

    def at(self, node: str, times: Sequence[float] | Floats) -> Floats:
        return np.asarray(np.interp(times, self.time, self.volts(node)))

    def crossings(self, node: str, level: float, start: float, stop: float) -> Floats:
        """The times, from `start` to `stop`, at which a node passes `level` either way."""
        time, offset = self.time, self.volts(node) - level
        i = np.flatnonzero((offset[:-1] > 0) != (offset[1:] > 0))
        times = time[i] + (time[i + 1] - time[i]) * offset[i] / (offset[i] - offset[i + 1])
        return np.asarray(times[(times >= start) & (times <= stop)])


def _read_raw(data: bytes) -> Waves:
    header, _, body = data.partition(b"Binary:\n")
    names = re.findall(r"(?m)^\t\d+\t(\S+)", header.decode("latin-1"))
    if not names or not body or len(body) % (8 * len(names)):
        raise ToolError("ngspice wrote no whole waveforms; check the disk and the PDK's models")
    rows = np.frombuffer(body, dtype=np.float64).reshape(-1, len(names))
    return Waves({name.lower(): rows[:, i] for i, name in enumerate(names)})


def simulate(deck: str) -> Waves:
    """Run a deck that holds one analysis."""
    command = [require("ngspice"), "-b", "-n", "-r", "waves.raw", "deck.sp"]
    # ngspice's own threads spin on circuits this small; cells are run side by side instead.
    environment = {"OMP_THREAD_LIMIT": "1", "SPICE_ASCIIRAWFILE": "0"}
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        folder = Path(scratch)
        (folder / "deck.sp").write_text(f"nanoecg\n{deck}\n.end\n", encoding="latin-1")
        try:
            output = run_tool(command, folder, environment)
        except ToolError as error:
            if not re.search(r"(?i)timestep too small|stepping failed", error.output):
                raise
            output = error.output
        if re.search(r"(?i)timestep too small|simulation\(s\) aborted", output):
            raise NoSolution("ngspice did not converge", output)
        raw = folder / "waves.raw"
        return _read_raw(raw.read_bytes() if raw.exists() else b"")


@cache
def version() -> str:
    found = re.search(r"ngspice-\S+", run_tool([require("ngspice"), "--version"]))
    return found[0] if found else "ngspice"
