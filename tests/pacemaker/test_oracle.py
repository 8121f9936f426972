"""The oracle on replies written out from the timing rules, on both sides of each limit."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.core.severity import Severity
from holter_hil.oracle import Reply, Response
from holter_hil.pacemaker import PacemakerOracle

EVENTS = {
    letter + event[0].upper(): f"{chamber}_{event}"
    for letter, chamber in [("A", "atrial"), ("V", "ventricular")]
    for event in ["beat", "sense", "pace"]
}


def reply(step, target, text):
    """Make a reply from such as "VB:700 VS:700 end:720": Beats, Senses and Paces, with times."""
    events = [(name, int(time)) for name, time in (word.split(":") for word in text.split())]
    responses = tuple(Response(EVENTS[name], 1, time) for name, time in events if name != "end")
    return Reply(1, step, "", "", (), target, responses, events[-1][1])


def findings(mode, *steps):
    """Start the mode at time 0, and return each step's findings."""
    oracle = PacemakerOracle()
    assert oracle(reply(1, f"{mode}.Alert", "end:0")) == []
    return [oracle(reply(step, f"{mode}.Alert", text)) for step, text in enumerate(steps, 2)]


@pytest.mark.parametrize(
    ("mode", "events", "kind"),
    [
        ("VVI", "VP:991", "needless pace"),
        ("VVI", "VP:992", None),
        ("VVI", "VP:1008", None),
        ("VVI", "VP:1009", "missed pace"),
        ("VVI", "end:1008", None),
        ("VVI", "end:1009", "missed pace"),
        ("VVI", "VB:1009 VS:1009", "missed pace"),
        ("VVI", "AP:500", "needless pace"),
        ("VVI", "VB:700 VS:700 VP:1700", None),
        ("VVI", "VB:700 VS:700 VP:700", "needless pace"),
        ("VVI", "VB:700 VS:700 VP:1000", "needless pace"),
        ("VVI", "VS:700", "false sense"),
        ("VVI", "AB:700 VP:1000", None),
        ("VVI", "VP:1000 VB:1311 VS:1311", "short refractory period"),
        ("VVI", "VP:1000 VB:1312 VS:1312", None),
        ("VVI", "VP:1000 VB:1328 VP:2000", None),
        ("VVI", "VP:1000 VB:1329 VP:2000", "missed beat"),
        ("VVI", "VP:1000 VB:1200 VP:2200", "missed pace"),
        ("AAI", "AP:1000 AB:1241 AS:1241", "short refractory period"),
        ("AAI", "AP:1000 AB:1242 AS:1242", None),
        ("AAI", "AP:1000 AB:1258", None),
        ("AAI", "AP:1000 AB:1259", "missed beat"),
        ("AAT", "AB:700 AS:700 AP:708", None),
        ("AAT", "AB:700 AS:700 AP:709", "missed pace"),
        ("AAT", "AB:700 AS:700", "missed pace"),
        ("VVT", "VP:1000 VB:1200 VP:1200", "needless pace"),
        ("VVT", "VP:1000 VB:1491 VS:1491 VP:1491", "upper rate exceeded"),
        ("VVT", "VP:1000 VB:1492 VS:1492 VP:1492", None),
        ("VVT", "VP:1000 VB:1508 VS:1508 VP:2508", None),
        ("VVT", "VP:1000 VB:1509 VS:1509", "missed pace"),
        ("AVI", "VB:700 VS:700 AP:1541", "needless pace"),
        ("AVI", "VB:700 VS:700 AP:1542", None),
        ("AVI", "VB:700 VS:700 AP:1559", "missed pace"),
        ("AVI", "AP:1000 VB:1100 VS:1100 AP:2000", None),
        ("AVI", "AP:1000 VB:1100 VS:1100 AP:1950", "needless pace"),
        ("AVI", "AP:1000 VB:1158 VS:1158 AP:1992", None),
        ("AVI", "AP:1000 VB:1158 VS:1158 AP:2016", None),
        ("AVI", "AP:1000 VB:1159 VS:1159 AP:2000", "needless pace"),
        ("AVI", "AP:1000 VB:1100", "missed beat"),
    ],
)
def test_each_rule_at_its_limits(mode, events, kind):
    [found] = findings(mode, events)
    assert [finding.kind for finding in found] == ([kind] if kind else [])


def test_a_missed_pace_is_catastrophic_and_a_needless_one_critical():
    [[missed], [needless]] = findings("VVI", "VP:1100", "VP:1800")
    assert (missed.severity, needless.severity) == (Severity.CATASTROPHIC, Severity.CRITICAL)


@pytest.mark.parametrize(
    ("steps", "counts"),
    [
        (["end:1020", "VB:1100", "end:1329", "VP:2000"], [1, 0, 0, 0]),
        (["end:1020", "VP:1050", "VP:2050"], [1, 0, 0]),
        (["end:1020", "end:2020", "VP:3000"], [1, 1, 0]),
        (["VP:600", "VP:1600"], [1, 0]),
        (["VP:1000", "VB:1270 VS:1270", "VP:2270"], [0, 1, 0]),
    ],
)
def test_each_cause_is_one_finding(steps, counts):
    assert [len(found) for found in findings("VVI", *steps)] == counts


def test_a_new_use_forgets_the_last_and_allows_no_pace_before_its_mode_runs():
    oracle = PacemakerOracle()
    oracle(reply(3, "VVI.Alert", "end:0"))
    assert oracle(reply(1, "VVI.Programmed", "end:9000")) == []
    [finding] = oracle(reply(2, "VVI.Programmed", "VP:10000"))
    assert finding.kind == "needless pace"


def test_a_pace_that_arrives_with_the_transition_before_it_belongs_to_the_new_mode():
    oracle = PacemakerOracle()
    assert oracle(reply(1, "VVI.Alert", "VP:1000 end:0")) == []
    assert oracle(reply(2, "VVI.Refractory", "VP:2000 end:2020")) == []


times = st.integers(-3000, 3000) | st.integers()
responses = st.builds(Response, st.sampled_from([*EVENTS.values(), "", "_pace"]), times, times)
targets = st.sampled_from(["AAI.Alert", "VVT.Alert", "VVT.", "AVI.Conducting", "Off", ""])


@given(st.lists(st.tuples(targets, st.lists(responses, max_size=6), times), max_size=12))
def test_no_behaviour_makes_it_raise(steps):
    oracle = PacemakerOracle()
    for step, (target, given_responses, time_ms) in enumerate(steps, 1):
        found = oracle(Reply(1, step, "", "", (), target, tuple(given_responses), time_ms))
        assert all(finding.message for finding in found)
