"""`run`, `cores`, `sim`, `verilog`, `synth`, `sweep`, `compare`, `registers` and `mutate`."""

import json
import re

import pytest

from nanoecg.hdl import catalogue

MARKUP = "<script>alert(1)</script> $x$ [red]"


@pytest.fixture(autouse=True)
def _in_scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def test_the_main_job_and_its_report(nanoecg, ecg, tmp_path):
    rows = (f"{n / 360:.6f},{count / 200}" for n, count in enumerate(ecg[:6000]))
    (tmp_path / "a&<b>.csv").write_text("\n".join([f"time (s),ECG {MARKUP} (mV)", *rows]))
    result = nanoecg("run", "a&<b>.csv", "--json")
    assert result.code == 0, result.err
    angle, wavelet, beats = result.json()["cores"].values()
    assert beats["timing_met"] and beats["vdd"] == 0.6 and beats["prd"] < 1.15 * 5.87
    assert wavelet["bits_per_sample"] < angle["bits_per_sample"] / 2
    assert wavelet["gate_equivalents"] < angle["gate_equivalents"]
    assert all(core["timing_met"] and core["vdd"] == 0.5 for core in (angle, wavelet))
    page = (tmp_path / "nanoecg-report.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page and "a&amp;&lt;b&gt;" in page
    assert page.count("data:image/png") == 3 and not re.search(r'(src|href)="(?!data:)', page)


def test_a_figure_that_fails_timing_says_so(nanoecg):
    result = nanoecg(
        "run", "--core", "turning-angle", "--duration", 3, "--corner", "slow", "--engine", "model"
    )
    assert result.code == 0 and result.out.count("(fails timing)") == 2
    assert "does not count" in result.err
    assert "has not settled" in " ".join(result.out.split())


def test_cores_lists_every_name(nanoecg):
    assert [
        core["name"] for core in nanoecg("cores", "--json").json()["cores"]
    ] == catalogue.names()
    assert "packet_seconds" in nanoecg("cores", "wavelet").out


def test_sim_writes_waves_and_exits_1_on_a_mismatch(nanoecg, monkeypatch, tmp_path):
    args = "sim", "turning-angle-detector", "--duration", 1
    assert nanoecg(*args, "--waves", "w.vcd").code == 0
    assert "o_interval" in (tmp_path / "w.vcd").read_text()

    core = catalogue.get(args[1])
    model = core.model
    monkeypatch.setattr(core, "model", lambda params, samples, *_: model(params, samples | 1))
    result = nanoecg(*args, "--engine", "rtl")
    assert result.code == 1 and re.search(r"sample \d", result.err)


def test_verilog_takes_no_text_as_code(nanoecg, tmp_path):
    assert nanoecg("verilog", "etpc", "-o", "a b.v", "--top", "mine").code == 0
    assert "module mine(" in (tmp_path / "a b.v").read_text()
    assert nanoecg("verilog", "etpc", "-o", "b.v", "--top", "x; shell ls").code == 2
    assert not (tmp_path / "b.v").exists()


def test_synth_and_compare(nanoecg, tmp_path):
    reports = []
    for name, width in ("a.json", 12), ("b.json", 16):
        result = nanoecg(
            "synth", "heart-rate", "--duration", 2, "--set", f"width={width}", "--json"
        )
        (tmp_path / name).write_text(result.out, encoding="utf-16" if width == 16 else "utf-8")
        reports.append(result.json())
    a, b = reports
    assert {"flip_flops", "vdd", "clock_hz", "timing_met"} <= set(a)
    assert a["power_nw"]["total"] == pytest.approx(
        sum(a["power_nw"][k] for k in ("leakage", "clock", "logic"))
    )
    assert a["energy_pj_per_sample"] == pytest.approx(a["power_nw"]["total"] / 0.36)

    changed = nanoecg("compare", "a.json", "b.json", "--json").json()
    assert changed["conditions"] == [{"name": "parameters.width", "a": 12, "b": 16}]
    assert changed["figures"][0]["change"] == b["gate_equivalents"] - a["gate_equivalents"] > 0
    assert "blocks.band_pass.power_nw" in nanoecg("compare", "a.json", "b.json").out
    assert nanoecg("compare", "a.json", "a.json").out == "No figure differs.\n"


@pytest.mark.parametrize(
    "text",
    ["", "[1]", "{", json.dumps({"gate_equivalents": "9", "power_nw": 3}), "[" * 10**5],
    ids=range(5),
)
def test_compare_refuses_what_is_no_report(nanoecg, tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    result = nanoecg("compare", "a.json", "a.json")
    assert result.code == 2 and "a.json" in result.err and result.err.count("\n") == 1


def test_a_sweep_shows_the_trade(nanoecg, tmp_path):
    result = nanoecg(
        "sweep", "wavelet", "--set", "prd=2,8", "--set", "fs=360", "--duration", 10, "--json"
    )
    tight, loose = result.json()["builds"]
    assert (tight["settings"], loose["settings"]) == ("prd=2", "prd=8")
    assert tight["bits_per_sample"] > loose["bits_per_sample"] and tight["prd"] < loose["prd"]
    assert "data:image" in (tmp_path / "nanoecg-sweep.html").read_text()


@pytest.mark.parametrize(
    ("core", "values", "key"),
    [
        ("lms", "mains=50,60", "snri"),
        ("heart-rate", "width=12,16", "agreement"),
        ("biquad", "max_error=1,4", "snri"),
    ],
)
def test_each_kind_of_core_has_a_measure_of_quality(nanoecg, core, values, key):
    builds = nanoecg("sweep", core, "--set", values, "--duration", 10, "--json").json()["builds"]
    assert [build[key] > 8 for build in builds] == [True, True]


@pytest.mark.parametrize(
    ("values", "message"), [("prd=2", "nothing to sweep"), ("prd=2,x", "'x'"), ("width=12,8", "8")]
)
def test_a_bad_sweep_is_refused_before_any_build(nanoecg, values, message):
    result = nanoecg("sweep", "wavelet", "--set", values)
    assert result.code == 2 and message in result.err and "Building" not in result.err


def test_registers(nanoecg, tmp_path):
    listed = nanoecg("registers", "node", "--python", "host.py", "--json").json()["registers"]
    assert all(f"def {row['name']}(" in (tmp_path / "host.py").read_text() for row in listed)
    assert "choose from node, patch, turning-angle" in nanoecg("registers", "biquad").err


def test_mutate_accounts_for_every_mutant(nanoecg):
    result = nanoecg("mutate", "etpc", "--count", 8, "--json").json()
    assert result["caught"] + len(result["survivors"]) == 8 and result["caught"] > 4
