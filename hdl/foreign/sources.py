"""Have Yosys read a user's Verilog or SystemVerilog, and name each fault by its file and line."""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...golden.errors import BadInput
from ..yosys import YosysError, run_script

SUFFIXES = (".v", ".sv")
HEADER_SUFFIXES = (".vh", ".svh")

Module = dict[str, Any]
"""As Yosys's `write_json` gives it."""

_IDENTIFIER = r"[A-Za-z_][A-Za-z0-9_]*"
_DATA_SUFFIXES = (".hex", ".mem", ".dat", ".txt", ".bin", ".mif", ".data")  # for $readmemh
_SLANG = "--single-unit --best-effort-hierarchy --ignore-timing --ignore-assertions -j 1"
_SLANG += " --allow-use-before-declare --timescale 1ns/1ps"
_ELABORATE = """
proc
delete t:$print t:$check t:$assert t:$assume t:$cover
design -save read
flatten -noscopeinfo
opt_expr -keepdc
opt_clean
check
opt_dff -nodffe -nosdff
opt_clean
memory_collect
write_json nanoecg_flat.json
design -load read
opt_expr -keepdc
opt_dff -nodffe -nosdff
opt_clean
memory_collect
write_json nanoecg_design.json
"""
_REFUSED = {
    r"\$a?dlatch.*|\$sr": "a latch holds {}; assign it on every path, or make it a flip-flop",
    r"\$(dffsr|aldff)e?": "{} has more than one asynchronous value; reset it to one constant",
    r"\$tribuf": "{} has three states; use a multiplexer",
}


@dataclass(frozen=True)
class Elaborated:
    """`modules` keep the hierarchy, and `flat` is the top one with the others merged into it."""

    top: str
    modules: dict[str, Module]
    flat: Module
    paths: Sequence[Path]

    def place(self, item: Mapping[str, Any]) -> str:
        """The file and line of a cell, a wire or a module."""
        found = re.search(
            r"([^|]+?):(\d+)", item.get("attributes", {}).get("src", "").split("|")[-1]
        )
        return _renamed(f"{found[1]}:{found[2]}", self.paths) if found else str(self.paths[0])

    def wire_of(self, bit: int | str, module: Module | None = None) -> tuple[str, Module]:
        wires = [(k, v) for k, v in (module or self.flat)["netnames"].items() if bit in v["bits"]]
        return min(
            wires, key=lambda x: (x[1]["hide_name"], -x[0].count(".")), default=("a net", {})
        )


def is_source(name: str) -> bool:
    return name.lower().endswith(SUFFIXES + HEADER_SUFFIXES)


def elaborate(
    paths: Sequence[Path],
    top: str | None = None,
    parameters: Mapping[str, int] | None = None,
    defines: Sequence[str] = (),
    includes: Sequence[Path] = (),
) -> Elaborated:
    """Yosys has two readers. The one that suits the suffix goes first, and its error is shown."""
    for path in paths:
        if not path.is_file():
            raise BadInput(f"no file {path}; check the name")
    for name in [*filter(None, [top]), *(parameters or {})]:
        if not re.fullmatch(_IDENTIFIER, name):
            raise BadInput(f"{name!r} is not a Verilog name; use letters, digits and _")
    for define in defines:
        if not re.fullmatch(rf"{_IDENTIFIER}(=[\w'.+-]*)?", define, re.ASCII):
            raise BadInput(
                f"--define {define!r} is not NAME or NAME=VALUE; put it in a header file"
            )
    folders = list(dict.fromkeys([*(path.parent for path in paths), *includes]))
    files = [f"nanoecg_{i}{path.suffix.lower()}" for i, path in enumerate(paths)]
    options = [f"-I nanoecg_folder_{i}" for i in range(len(folders))]
    options += [f"-D {define}" for define in defines]
    values = (parameters or {}).items()
    is_slang_first = any(path.suffix.lower() == ".sv" for path in paths)

    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        folder = Path(scratch)
        _link(folder, dict(zip(files, paths, strict=True)), folders)
        top = top or top_of(paths)
        classic = [
            f"read_verilog -sv -defer {' '.join(options + files)}",
            f"hierarchy -check -top {top} "
            + " ".join(f"-chparam {k} {_constant(v)}" for k, v in values),
        ]
        overrides = [f"-G {name}={value}" for name, value in values]
        slang = [
            f"read_slang {_SLANG} --top {top} {' '.join(options + overrides + files)}",
            f"hierarchy -check -top {top}",
        ]
        errors = []
        for reading in (slang, classic) if is_slang_first else (classic, slang):
            try:
                log = run_script("\n".join(reading) + _ELABORATE, folder)
                break
            except YosysError as error:
                errors.append(error.log)
        else:
            raise BadInput(_error(errors, paths, folders))
        modules, flat = (_modules(folder / f"nanoecg_{name}.json") for name in ("design", "flat"))
    design = Elaborated(top, modules, flat[top], paths)
    if fault := next(_faults(design, log), None):
        raise BadInput(_renamed(fault, paths, folders))
    return design


def _constant(value: int) -> str:
    return str(value) if value >= 0 else f"32'sh{value & 0xFFFFFFFF:x}"


def _modules(path: Path) -> dict[str, Module]:
    modules: dict[str, Module] = json.loads(
        path.read_text("utf-8", errors="replace"), strict=False
    )["modules"]
    return modules


def _link(folder: Path, files: Mapping[str, Path], folders: Sequence[Path]) -> None:
    """Yosys cannot quote every path, so it sees the user's files under plain names."""
    for name, path in files.items():
        (folder / name).write_bytes(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))
    for index, each in enumerate(folders):
        (folder / f"nanoecg_folder_{index}").symlink_to(each.resolve())
    named = (x for path in files.values() for x in re.findall(r'"([^"\n]+)"', _code(path)))
    for name in filter(lambda name: name.lower().endswith(_DATA_SUFFIXES), named):
        first = Path(name).parts[0]
        home = next((each for each in (Path(), *folders) if (each / name).is_file()), None)
        with suppress(FileExistsError):
            if home and first not in ("/", ".."):
                (folder / first).symlink_to((home / first).resolve())


def _code(path: Path) -> str:
    text = path.read_text("utf-8", errors="replace")
    return re.sub(r"//[^\n]*|/\*.*?\*/", " ", text, flags=re.DOTALL)


def declared(paths: Sequence[Path]) -> dict[str, str]:
    """The text of each module."""
    pattern = rf"\bmodule\s+(?:automatic\s+)?({_IDENTIFIER})(.*?)(?:\bendmodule\b|\Z)"
    return {k: v for path in paths for k, v in re.findall(pattern, _code(path), re.DOTALL)}


def top_of(paths: Sequence[Path]) -> str:
    """The one module with ports that no other such module holds."""
    modules = declared(paths)
    designs = {k: v for k, v in modules.items() if re.search(r"\b(input|output)\b", v)} or modules
    used = {
        name
        for name in designs
        for other, text in designs.items()
        if other != name and re.search(rf"(?<![.\w]){name}\s*(#|\s[\w\\])", text)
    }
    tops = [name for name in designs if name not in used]
    if len(tops) != 1:
        choices = f"give --top one of {', '.join(tops)}" if tops else "give a file with one"
        raise BadInput(
            f"{paths[0]} has {'several' if tops else 'no'} top module{'s' * bool(tops)}; {choices}"
        )
    return tops[0]


def _renamed(text: str, paths: Sequence[Path], folders: Sequence[Path] = ()) -> str:
    text = re.sub(r"nanoecg_(\d+)\.s?vh?", lambda match: str(paths[int(match[1])]), text)
    if folders:
        text = re.sub(r"nanoecg_folder_(\d+)", lambda match: str(folders[int(match[1])]), text)
    return text


def _error(logs: Sequence[str], paths: Sequence[Path], folders: Sequence[Path]) -> str:
    """The first error that has a place, or else the first."""
    placed = r"(?m)^(?:ERROR: )?(\S+?:\d+)[\d:.-]* ?(?:error|ERROR): (.*)"
    if found := next(filter(None, (re.search(placed, log) for log in logs)), None):
        text = f"{found[1]}: {found[2].rstrip('.')}"
    else:
        cause = re.search(r"(?:ERROR|error): (.*)", logs[0])
        text = f"{paths[0]}: {cause[1].rstrip('.') if cause else 'Yosys cannot read it'}"
    is_absent = re.search("unknown module|not part of the design", text)
    remedy = "give its file too" if is_absent else "mend that, or use what can be synthesised"
    return _renamed(f"{text}; {remedy}", paths, folders).replace("`\\", "`")


def _faults(design: Elaborated, log: str) -> Iterator[str]:
    flat = design.flat
    for name, port in flat["ports"].items():
        if port["direction"] == "inout":
            yield f"{design.place(flat['netnames'][name])}: {name} is an inout; split it in two"
    for cell in flat["cells"].values():
        bits = cell["connections"].get("Q") or cell["connections"].get("Y") or [""]
        for kind, text in _REFUSED.items():
            if re.fullmatch(kind, cell["type"]):
                name, net = design.wire_of(bits[0])
                place = design.place(cell if "src" in cell["attributes"] else net)
                yield f"{place}: {text.format(name)}"
        if not cell["type"].startswith("$"):
            yield f"{design.place(cell)}: module {cell['type']} has no body; give its source"

    def wire(name: str) -> tuple[str, str]:
        name = name.replace("\\", "")
        return design.place(flat["netnames"].get(name, flat)), name

    if loop := re.search(r"found logic loop.*\n((?:    .*\n)+)", log):
        lines = re.findall(r"cell .*source: (?:.*\|)?(\S+?:\d+)", loop[1])
        names = re.findall(r"wire \\(\S+)", loop[1])
        place = min(lines, default=wire(names[0] if names else "")[0])
        through = f" through {', '.join(dict.fromkeys(names[:4]))}" if names else ""
        yield f"{place}: a combinational loop runs{through or ' here'}; break it with a register"
    if found := re.search(r"multiple conflicting drivers for \S+?\.(\\\S+?)(?: \[\d+\])?:", log):
        yield "{}: {} has several drivers; assign it in one place".format(*wire(found[1]))
    if found := re.search(r"Wire \S+?\.(\S+)( \[\d+\])? is used but has no driver", log):
        place, name = wire(found[1])
        yield f"{place}: {name}{(found[2] or '').strip()} is used but undriven; assign it a value"
