"""What a release offered is still there, and takes the same arguments."""

import importlib
import io
import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
described = runpy.run_path(str(HERE / "surface.py"))["described"]
RELEASED = [json.loads(line) for path in HERE.glob("released-*.jsonl") for line in path.open("rb")]


def still_callable(old, new):
    positional = [name.strip("=") for name in old if name[0] != "*"]
    names = {name.strip("*=") for name in new}
    required = {name.strip("*") for name in new if name[-1] != "="}
    return (
        [name.strip("=") for name in new[: len(positional)]] == positional
        and {name.strip("*=") for name in old} <= names
        and required <= {name.strip("*") for name in old if name[-1] != "="}
    )


@pytest.mark.parametrize(("name", "offered"), RELEASED, ids=[name for name, _ in RELEASED])
def test_a_released_module_keeps_its_names(name, offered):
    module = importlib.import_module(name)
    for key, old in offered.items():
        new = described(getattr(module, key))
        assert set(old.get("flags", [])) <= set(new.get("flags", [])), key
        assert still_callable(old.get("arguments", []), new.get("arguments", [])), key
        for member, arguments in old.get("members", {}).items():
            assert still_callable(arguments, new["members"][member]), (key, member)


@pytest.mark.parametrize("new", [["b", "a"], ["a"], ["a", "b"], ["a", "b=", "c"], ["a", "*b="]])
def test_a_changed_signature_is_noticed(new):
    assert still_callable(["a", "b="], ["a=", "b=", "c="])
    assert not still_callable(["a", "b="], new)


@pytest.mark.parametrize(
    "code",
    [
        "import nanoecg.golden.necg.header as a, nanoecg.codec.necg.header as b; assert a is b",
        "from nanoecg.synth import cells; assert cells.__spec__.name.endswith('libraries.cells')",
        "from nanoecg.studies.support import report; assert report.Table",
        "from nanoecg.synth.timing import *; assert Timing",
        "import pickle; assert pickle.loads(b'cnanoecg.golden.codec\\nGoal\\n.')('prd', 1)",
    ],
)
def test_an_old_import_works_as_the_first_of_a_program(code, tmp_path):
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0


def test_a_name_that_never_was_is_not_made_up():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("nanoecg.golden.necg.nothing")
    assert not hasattr(importlib.import_module("nanoecg.synth.mapping"), "nothing")


def test_the_released_way_to_compress_gives_a_core_with_its_hardware(ecg):
    from nanoecg.records import Recording
    from nanoecg.sim import archive, compression

    core, file = archive.compressor("wavelet"), io.BytesIO()
    lead = Recording(name="ecg", lead="II", fs=360.0, samples=ecg[:720]).as_lead()
    params = compression.configure(core, lead, lead.survey())
    compression.compress(core, [(lead, params)], file, "model")
    assert archive.Archive(file, "ecg").core is core
