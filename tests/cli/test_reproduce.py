import re
from pathlib import Path

import pytest

from nanoecg import studies
from nanoecg.cli import docs
from nanoecg.golden.errors import BadInput
from nanoecg.studies.common.report import Column, Finding, Report, Table

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(autouse=True)
def _in_scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def quick(nanoecg, name, *flags):
    result = nanoecg("reproduce", name, "--quick", "--json", *flags)
    assert result.code == 0, result.err
    return result.json()["studies"][name]


# The filters and power studies have tests of their own.
@pytest.mark.parametrize("name", sorted(set(studies.names()) - {"filters", "power"}))
def test_a_study_runs_with_no_data(nanoecg, monkeypatch, name):
    monkeypatch.delenv("NANOECG_DATA", raising=False)
    study = quick(nanoecg, name)
    assert study["tables"] and all(study["tables"].values()) and not study["complete"]
    if name == "cancellers":
        assert "nstdb/" in study["findings"]["noise"]
        assert {row["noise"] for row in study["tables"]["means"]} == {"mains"}


def test_the_diagnosis_is_scored_against_annotations(nanoecg, data_dir):
    tables = quick(nanoecg, "compression", "--db", data_dir)["tables"]
    assert all(row["sleepecg_sensitivity"] > 90 for row in tables["detection"])
    errors = {row["setting"]: row["r_uv"] for row in tables["diagnosis"]}
    assert 0 < errors["wavelet --max-error 4"] < errors["wavelet --prd 5.87"]


def test_a_place_in_the_docs_is_filled_and_nothing_else_moves(tmp_path):
    (tmp_path / "docs").mkdir()
    page, place = tmp_path / "docs" / "a.md", "<!-- results: {} -->\n{}<!-- /results -->\n"
    page.write_text("top\n" + place.format("s/t", "stale\n") + place.format("other/t", "kept\n"))
    table = Table("t", "", [Column("a", "A"), Column("b", "B", ".1f")], [["x|<y>", 1.25]])
    assert docs.update(page.parent, Report("s", "", [table])) == [page]
    filled = "| A | B |\n|---|--:|\n| x\\|&lt;y> | 1.2 |\n\n"
    assert page.read_text() == "top\n" + place.format("s/t", filled) + place.format(
        "other/t", "kept\n"
    )
    with pytest.raises(BadInput, match="asks for s/t"):
        docs.update(page.parent, Report("s", "", [Finding("u", "")]))


def test_every_place_in_our_docs_is_filled_once():
    places = [m for page in docs.pages(DOCS) for m in docs.PLACE.finditer(page.read_text("utf-8"))]
    names = [(m["study"], m["key"]) for m in places]
    assert len(names) == len(set(names))
    assert {study for study, _ in names} == set(studies.names())
    assert [
        name for name, m in zip(names, places, strict=True) if not re.search(r"\w", m["body"])
    ] == []
