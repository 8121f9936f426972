from dataclasses import replace
from xml.etree.ElementTree import fromstring

import pytest
from hypothesis import given
from hypothesis import strategies as st

import holter
from estimate.samples import CRITICAL, evidence_of, fail_step, model_of
from holter.assess.figures import assess
from holter.evidence.evidence import Failure, Group, Origin
from holter.evidence.tally import Site, Tally
from holter.model.usage import ArcDetails
from holter.views.junit import junit_xml

ANY_TEXT = st.one_of(
    st.text(st.characters(exclude_categories=())),
    st.binary().map(lambda data: data.decode(errors="surrogateescape")),
    st.just("]]></failure>&#0;\ufffe\x00\x1b"),
)


def cases_of(assessment):
    """Return the tag and the text of each case, after checking the suite's counts."""
    suite = fromstring(junit_xml(assessment).encode()).find("testsuite")
    cases = {case.get("name"): (case[0].tag, case[0].text) for case in suite.iter("testcase")}
    tags = [tag for tag, _ in cases.values()]
    counts = [int(suite.get(name)) for name in ("tests", "failures", "errors", "skipped")]
    assert counts == [len(tags), *map(tags.count, ("failure", "error", "skipped"))]
    return cases


def failed_with(model, kind, message, console, **more):
    tally = Tally()
    fail_step(tally, model.arcs[0], kind=kind)
    failure = Failure(Site(*model.arcs[0]), kind, CRITICAL, True, message, console=console, **more)
    return assess(evidence_of(model, tally, failures=[failure], warnings=[message]))


@given(ANY_TEXT, ANY_TEXT, ANY_TEXT)
def test_it_is_xml_whatever_the_device_printed(kind, message, console):
    model = model_of("S a E 1")
    model = replace(model, name=kind, details={model.arcs[0]: ArcDetails(requirements=(console,))})
    cases = cases_of(failed_with(model, kind, message, console))
    assert [tag for tag, _ in cases.values()].count("failure") == 2


def test_a_group_has_its_message_steps_console_and_replay():
    more = {"use": 7, "path": "a b", "group": Group(origin=Origin.DRAWN), "steps_before": ("one",)}
    cases = cases_of(failed_with(model_of("S a E 1"), "hang", "stuck", "<é>\x00", **more))
    tag, text = cases["hang: S --a--> E (critical)"]
    assert tag == "failure"
    assert all(part in text for part in ("stuck", "one", "<é>\\x00", "replay 'a b' --use 7"))


@pytest.mark.parametrize(
    ("passed", "failed", "reliability", "tag"),
    [
        (500, 0, 0.9, "system-out"),
        (0, 50, 0.9, "failure"),
        (3, 0, 0.9, "error"),
        (3, 0, None, "skipped"),
    ],
)
def test_only_certified_passes(tmp_path, passed, failed, reliability, tag):
    rows = [f"{n},S,a,E,{r}" for n, r in enumerate(["pass"] * passed + ["fatal"] * failed)]
    (tmp_path / "a.csv").write_text("\n".join(["use,from,stimulus,to,result", *rows]))
    found = holter.analyze(tmp_path / "a.csv", model=model_of("S a E 1"), reliability=reliability)
    assert cases_of(found)["verdict"][0] == tag


def test_a_requirement_passes_only_when_all_its_arcs_have(tmp_path):
    (tmp_path / "a.csv").write_text("use,from,stimulus,to,result\n1,S,a,E,pass\n2,S,b,E,fatal")
    model = model_of("S a E 1")
    arcs = tuple(model.arcs[0]._replace(stimulus=name) for name in "abc")
    names = [("A", "AB", "AC"), ("AB",), ("AC",)]
    details = {arc: ArcDetails(requirements=each) for arc, each in zip(arcs, names, strict=True)}
    model = replace(model, arcs=arcs, profiles={"default": (0.5, 0.25, 0.25)}, details=details)
    cases = cases_of(holter.analyze(tmp_path / "a.csv", model=model))
    assert [cases[name][0] for name in names[0]] == ["system-out", "failure", "skipped"]
