"""The tree as a whole: its layers, its manual, and its wheel."""

import ast
import importlib
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from nanoecg.cli import docs
from nanoecg.cli.main import program
from nanoecg.hdl.design import Design
from nanoecg.sim import verilator

ROOT = Path(__file__).parents[1]
LAYERS = ["records", "golden", "codec", "hdl", "sim", "synth", "studies", "cli"]
PAGES = docs.pages(ROOT / "docs")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_only_up_the_layers(layer):
    allowed = {"golden": [], "hdl": ["golden", "codec"]}.get(layer, LAYERS[: LAYERS.index(layer)])
    paths = list((ROOT / layer).rglob("*.py"))
    assert paths
    for path in paths:
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not (node.module or "").startswith("nanoecg"), path
                if node.level == depth:
                    used = (
                        [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                    )
                    assert set(used) <= {layer, *allowed}, path


@pytest.mark.parametrize(
    "code", [code for page in PAGES for code in blocks(page, "python")], ids=len
)
def test_a_python_example_runs(code, tmp_path):
    assert "assert " in code
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    runpy.run_path(str(tmp_path / "example.py"))


def test_the_verilog_example_fits_the_exported_core(nanoecg, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "using-a-core.md"
    assert nanoecg(*shlex.split(blocks(page, "sh")[0])[1:]).code == 0
    source = (tmp_path / "wavelet.v").read_text() + blocks(page, "verilog")[0]
    assert verilator.lint(Design("patch", source, ())) == []


def test_every_command_in_the_manual_has_those_flags():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("nanoecg ")
    ]
    assert len(commands) > 15
    for name, *words in commands:
        known = {flag for option in program.get_command(None, name).params for flag in option.opts}
        assert {word for word in words if re.match("-.", word)} <= known, words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
            ], link


def test_the_wheel_runs_the_main_job_from_a_path_with_a_space(tmp_path):
    source, site = tmp_path / "source", tmp_path / "a site"
    for layer in [*LAYERS, "compat"]:
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "setup.py", "README.md", "LICENSE", "NOTICE":
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    files = [path for layer in LAYERS for path in (source / layer).rglob("*") if path.is_file()]
    assert [p for p in files if not (site / "nanoecg" / p.relative_to(source)).exists()] == []

    environment = os.environ | {"PYTHONPATH": str(site), "NANOECG_CACHE": str(tmp_path / "a cache")}
    script = "import nanoecg.cli.main as m; print(m.__file__); m.main()"
    command = [sys.executable, "-c", script, "run", "--core", "turning-angle", "--duration", "5"]
    done = subprocess.run(command, cwd=site, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site)) and "The RTL equals the model" in done.stdout


def test_the_api_page_lists_real_names():
    rows = re.findall(r"^\| `([\w.]+)` \| ([^|]+)", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert len(rows) > 20
    for module, names in rows:
        found = vars(importlib.import_module(f"nanoecg.{module}"))
        assert set(re.findall(r"`(\w+)`", names)) <= set(found), module
