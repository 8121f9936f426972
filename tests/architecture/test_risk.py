"""The published table, subsystems, bad files, the views, and our own pacemaker."""

import shutil

import pytest

import holter
from browser import MARKUP, chromium, tab  # noqa: F401
from holter.studies.risk.factors import SEVERITY_INDEX
from holter.studies.risk.measure import cyclomatic_number
from holter.studies.risk.page import risk_page
from support import ROOT, holter_json

EXAMPLES = ROOT / "examples" / "risk"
PACEMAKER = EXAMPLES / "pacemaker.toml"


def test_the_published_table():
    table = holter.risk(PACEMAKER).to_dict()["stated"]
    rows = [table["components"][name] for name in ("RS", "CD", "CG", "AR", "VT")]

    def row(key):
        return [each[key] for each in rows]

    indices = [SEVERITY_INDEX[holter.Severity[name.upper()]] for name in row("severity")]
    weighted = [0.083, 0.674, 0.243, 50.428, 48.572]
    assert [100 * share for share in row("weighted")] == pytest.approx(weighted)
    rounded = [round(each, 3) for each in row("normalised")]
    assert rounded == [0.002, 0.013, 0.005, 1, 0.963]
    assert indices == [0.25, 0.25, 0.5, 0.95, 0.95]
    # The paper multiplies the rounded row; we do not round.
    published = [0.0005, 0.00325, 0.0025, 0.95, 0.91485]
    assert [a * b for a, b in zip(rounded, indices, strict=True)] == pytest.approx(published)
    exact = [a / 50.428 * b for a, b in zip(weighted, indices, strict=True)]
    assert row("risk") == pytest.approx(exact)
    assert row("static_coupling") == [0.47, 0.8, 1, 0.6, 0.6]
    assert [round(each, 2) for each in row("static_risk")] == [0.12, 0.2, 0.5, 0.57, 0.57]
    risks = [each["risk"] for each in table["connectors"][:4]]
    assert risks == pytest.approx([0.95, 0.82935, 0.2565, 0.2375])
    assert table["ranking"][:6] == [
        "AR",
        "AR -> Heart",
        "VT",
        "VT -> Heart",
        "VT -> AR",
        "AR -> VT",
    ]


def test_a_subsystem_stands_as_a_component():
    inner = holter.risk(PACEMAKER).to_dict()["stated"]["total_risk"]
    table = holter.risk(EXAMPLES / "clinic.toml").to_dict()["stated"]
    assert table["components"]["Pacemaker"]["risk"] == inner
    to_pacemaker = 0.2 * (1 - 0.15 / 0.85 * 0.75) * (1 - inner)
    to_archive = 0.8 * (1 - 0.25) * (1 - 0.45 / 0.55 * 0.25)
    assert table["total_risk"] == pytest.approx(1 - 0.5 * (to_pacemaker + to_archive))
    assert table["components"]["Archive"]["static_risk"] == 0.5 * 0.25


def test_separate_pieces_of_a_chart_each_count():
    assert cyclomatic_number([("a", "t", "b"), ("b", "t", "a"), ("c", "t", "d")]) == 2 + 1


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("clinic.toml", '"pacemaker.toml"', '"./clinic.toml"', "clinic.toml:10: .* include itself"),
        ("pacemaker.toml", "external = true }", 'subsystem = "clinic.toml" }', "include itself"),
        ("clinic.toml", "version = 1", "version = 2", "upgrade Holter"),
        ("clinic.toml", 'to = "Archive"', 'to = "Archiv"', ":15: .*did you mean 'Archive'"),
        ("clinic.toml", "probability = 0.8 }", "probability = 0.9 }", "add up to 1.1"),
        ("clinic.toml", "probability = 0.8,", "probability = 0.7,", "add up to 0.9"),
        ("clinic.toml", ", probability = 0.8 }", " }", "every connector's probability"),
        ("clinic.toml", "Console = 6", "Console = -6", "must be from 0"),
        ("clinic.toml", 'part = "Archive"', 'part = "Console"', "'Archive' has no failure mode"),
        ("clinic.toml", 'name = "Archive"', 'name = "Console"', "given twice"),
        ("pacemaker.toml", "0.01, time_ms = 100", "0.01", "every scenario's time_ms"),
        ("pacemaker_modes.csv", "minor", "mild", "csv:2: unknown severity"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, name, old, new, cause):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text((EXAMPLES / name).read_text().replace(old, new, 1))
    with pytest.raises(holter.InputError, match=cause):
        holter.risk(tmp_path / "clinic.toml")


def test_the_page_draws_the_graph_and_keeps_names_as_text(tab, tmp_path):  # noqa: F811
    path = tmp_path / "a.toml"
    path.write_text(f"start = '{MARKUP}'\ncomponents = [{{ name = '{MARKUP}', risk = 0.57 }}]")
    assert "risk 0.57" in tab.show(risk_page(holter.risk(path)))
    assert tab.page.locator("svg [stroke='#b3261e']").count() == 1


def test_our_pacemaker_is_measured_beside_the_published_one(tmp_path):
    out = tmp_path / "a.holter"
    run = holter_json("demo", "--trace", "--uses", 60, "--seed", 1, "--out", out)
    assert run["failures"] == run["link"]["lost"] == 0
    study = holter_json("risk", PACEMAKER, "--recording", out)
    scenarios = study["measured"]["scenarios"]
    assert sum(each["uses"] for each in scenarios.values()) == 60
    for name, chambers in (("AAI", {"AR"}), ("VVT", {"VT"}), ("AVI", {"AR", "VT"})):
        assert set(scenarios[name]["complexity"]) == {"RS", "CD", "CG"} | chambers
        messages = scenarios[name]["messages"]
        assert messages["CG -> AR"] == 1
        assert messages["Programmer -> CD"] >= 8 * messages["CD -> CG"]
    assert study["stated"]["components"]["AR"]["risk"] == 0.95
