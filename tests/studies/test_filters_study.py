import re
from pathlib import Path

import numpy as np
import pytest

from nanoecg import studies
from nanoecg.studies.common import noise
from nanoecg.studies.common.context import Context
from nanoecg.studies.filters.rig import Unit
from nanoecg.studies.filters.targets import Target, _pulse_targets


@pytest.fixture(scope="module")
def report():
    return studies.run("filters", Context(quick=True))


def test_every_target_is_measured_and_met(report):
    rows = [
        row for key in ("biquad", "integer") for row in report.table(f"{key}-targets").records()
    ]
    assert len(rows) == 18
    assert [row for row in rows if not row["met"]] == []


def test_the_papers_chain_fails_the_pulse_test():
    verdicts = [target.cells()[-1] for target in _pulse_targets(Unit.of("biquad", 360), "model")]
    assert verdicts == [False, False]
    assert not Target("depth", Unit.of("biquad", 360), 39, 40, at_least=True).cells()[-1]


def test_the_choice_table_shows_the_trade(report):
    rows = {row["filter"]: row for row in report.table("choice").records()}
    plain, improved = rows["integer-iir, 480 Hz"], rows["integer-iir-improved, 480 Hz"]
    assert improved["r_error_uv"] < plain["r_error_uv"] and improved["hum_db"] < plain["hum_db"]
    assert plain["delay_ms"] == pytest.approx(129 / 0.48, abs=1)
    assert rows["biquad, diagnostic, 360 Hz"]["st_error_uv"] < rows["biquad, 360 Hz"]["st_error_uv"]


def test_the_docs_show_every_part_once(report):
    pages = (Path(__file__).parents[2] / "docs").rglob("*.md")
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    shown = re.findall(r"<!-- results: filters/(\S+) -->", text)
    assert sorted(shown) == sorted(part.key for part in report.parts)


def test_noise_helpers_agree_with_values_known_by_hand():
    hum = noise.sine(7200, 360, 50.2, 3.0, phase=1.0)
    assert noise.tone_amplitude(hum + 7, 360, 50.2) == pytest.approx(3.0)
    assert noise.power(noise.at_snr(hum, [1, -1], 20)) == pytest.approx(0.01)
    assert (noise.decibels(100, 1), noise.decibels(1, 0)) == (20, np.inf)
    hz, density = noise.spectrum(hum, 360)
    assert np.sum(10 ** (density / 10)) * hz[1] == pytest.approx(4.5, rel=0.01)
    slower = noise.resampled(hum, 360, 250)
    assert np.abs(slower - noise.sine(5000, 250, 50.2, 3.0, phase=1.0))[50:-50].max() < 0.02
