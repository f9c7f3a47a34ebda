"""The programs and packages that layout needs, and the line that installs each."""

import importlib.util
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from ...sim.tools import ToolError, run_tool

_LEAST_MAGIC = (8, 3, 411)  # for the PDK's technology file; Debian 12's is older
_OWN_MAGIC = Path(sys.prefix, "magic")


@cache
def magic() -> str | None:
    """The one that `make layout` puts in the virtual environment, or else the one on PATH."""
    for path in filter(None, map(shutil.which, [str(_OWN_MAGIC / "bin" / "magic"), "magic"])):
        found = re.search(r"(\d+)\.(\d+)\.(\d+)", run_tool([path, "--version"]))
        if found and tuple(map(int, found.groups())) >= _LEAST_MAGIC:
            return path
    return None


def netgen() -> str | None:
    """Debian's `netgen` is a mesh generator, and so comes second."""
    return shutil.which("netgen-lvs") or shutil.which("netgen")


def missing() -> Iterator[str]:
    if not all(map(importlib.util.find_spec, ("coloquinte", "klayout"))):
        yield "the layout extra (pip install 'nanoecg[layout]')"
    if not shutil.which("qrouter"):
        yield "qrouter (sudo apt install qrouter)"
    if not netgen():
        yield "netgen (sudo apt install netgen-lvs)"
    if not magic():
        least = ".".join(map(str, _LEAST_MAGIC))
        yield f"magic {least} or later (micromamba create -p {_OWN_MAGIC} -c conda-forge magic)"


def require_all() -> None:
    if lacking := list(missing()):
        raise ToolError(f"layout needs {'; '.join(lacking)}; `make layout` installs what it can")


def run_magic(commands: Iterable[str], technology: Path, folder: Path) -> str:
    """Scripts name only files of ours inside `folder`."""
    shutil.copyfile(technology, folder / "sky130A.tech")
    script = ["if {[catch {", *commands, '} why]} {puts "Error: $why"} else {puts finished}']
    (folder / "job.tcl").write_text("\n".join([*script, "quit -noprompt\n"]), encoding="utf-8")
    options = ["-dnull", "-noconsole", "-norcfile", "-T", "sky130A.tech", "job.tcl"]
    log = run_tool([magic() or "magic", *options], folder)
    if "finished" not in log.splitlines():
        lines = log.strip().splitlines()
        cause = next((line for line in lines if line.startswith("Error")), lines[-1])
        raise ToolError(f"magic failed: {cause}", log)
    return log
