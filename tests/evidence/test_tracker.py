"""The tracker on sequences of events, with no device."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from door import ENDLESS, MODEL, failures_of, uses_of
from holter import Severity, read_model
from holter.assess.figures import assess
from holter.evidence import entries, events
from holter.evidence.entries import Closed, Found, Opened, StepEnded, UseBegan, UseEnded
from holter.evidence.events import Attached, Description, Gap, Idled, ResetAnnounced, Started
from holter.evidence.evidence import Evidence
from holter.evidence.tally import FailedStep, Site
from holter.judge.driven import DrivenWalk
from holter.judge.step_judge import StepJudge
from holter.judge.tracker import Tracker
from holter.judge.watched import WatchedWalk

DOOR, LOOP = read_model(MODEL), read_model(ENDLESS)
CODE, LEAVE = "Shut --code--> Open", "Open --leave--> Gone"
DESCRIPTION = Description("a", "door-1", "WDT_RESET")
BEGIN = [Attached(DESCRIPTION, True), Started(0)]


def reboot(time_ms=0):
    return [Attached(DESCRIPTION, False), Started(time_ms)]


def go(stimulus, state, time_ms=0):
    return events.Transition(time_ms, stimulus, state)


def echo(value=1):
    return events.Responded(0, "echo", value)


def failed(severity=Severity.MINOR, fatal=False, time_ms=0):
    return events.Failed(time_ms, 7, severity, fatal, False)


def tx(stimulus):
    return entries.Stimulated(stimulus, (), None)


def step(stimulus, *happenings):
    return [tx(stimulus), *happenings, StepEnded()]


def follow(happenings, walk, model=DOOR, peek=False):
    tracker = Tracker(walk(StepJudge(Evidence(model), "")))
    for each in happenings:
        (tracker.take_entry if isinstance(each, entries.Entry) else tracker.take_event)(each)
        if peek:
            tracker.evidence()
    return tracker.evidence()


def watched(*happenings, model=DOOR):
    return assess(follow([*BEGIN, *happenings], WatchedWalk, model), quick=True)


def driven(*happenings, model=DOOR):
    evidence = follow([*BEGIN, UseBegan(1, "drawn"), *happenings], DrivenWalk, model)
    return assess(evidence, quick=True)


def milliseconds(assessment):
    return round(assessment.mtbf_hours.real_hours * 3_600_000)


OPENED, LEFT = go("key", "Open"), go("leave", "Gone")
WHOLE_USE = [*step("key", OPENED), *step("leave", LEFT)]


@pytest.mark.parametrize(
    ("transition", "failure"),
    [
        (go("code", "Shut"), (CODE, "wrong state", "marginal", False)),
        (go("key", "Gone"), ("Shut --key--> ?", "wrong state", "critical", False)),
        (go("leave", "Gone"), ("Shut --leave--> ?", "wrong state", "critical", False)),
        (go("code", "Attic"), (CODE, "wrong state", "marginal", True)),
    ],
)
def test_a_transition_that_the_model_lacks_is_a_failure(transition, failure):
    for result in watched(transition), driven(*step(transition.stimulus, transition)):
        assert failures_of(result) == [failure]
        assert (uses_of(result), result.steps) == ((1, 1, 0), 1)


def test_every_outcome_and_every_end_is_a_pass():
    result = watched(go("key", "Jammed"), go("knock", "Shut"), OPENED, LEFT, go("x", "Shut"))
    assert (uses_of(result), result.steps, result.failures) == ((2, 0, 0), 4, 0)


def test_with_no_end_a_use_ends_at_the_start():
    result = watched(*[go("code", "Open"), go("close", "Shut")] * 3, go("code", "Open"), model=LOOP)
    assert uses_of(result) == (3, 0, 1)


def test_reported_failures_each_count_and_what_the_bench_finds_joins_the_last():
    found = Found("loud", "", Severity.CATASTROPHIC, False)
    result = driven(*step("code", failed(), failed(), go("code", "Open"), found))
    assert failures_of(result) == [
        (CODE, "code 7", "minor", False),
        (CODE, "loud", "catastrophic", False),
    ]
    assert result.steps == 1


@pytest.mark.parametrize("count", [99, 100, 250])
def test_a_storm_of_failures_is_counted_and_its_step_does_not_pass(count):
    storm = [*[failed()] * count, OPENED]
    for result in watched(*storm), driven(*step("key", *storm)):
        assert (result.failures, result.arc_counts.passed.sum()) == (count, 0)
    assert result.steps == 1


def test_a_wrong_response_is_not_forgotten_among_many():
    result = watched(echo(10), *[echo()] * 10_001, go("code", "Open"))
    assert [failure.message for failure in result.failure_details] == ["echo was 10, not 0 to 9"]


@pytest.mark.parametrize(
    "before", [[OPENED, LEFT, echo(), go("x", "Shut")], [echo(), failed(fatal=True)]]
)
def test_a_response_of_one_use_does_not_serve_the_next(before):
    assert watched(*before, go("code", "Open")).failure_details[-1].message == "no response echo"


def test_a_late_failure_makes_the_last_step_worse():
    happenings = [*BEGIN, OPENED, failed(), LEFT, failed(Severity.CATASTROPHIC, fatal=True)]
    tally = follow(happenings, WatchedWalk).total()
    site = Site("Open", "leave", "Gone")
    assert tally.failed_steps == {FailedStep(site, Severity.CATASTROPHIC, None): 1}
    assert (tally.failures.total(), tally.failed_uses) == (2, 1)


def test_a_failure_after_a_gap_is_not_charged_to_a_step_before_it():
    for result in (
        watched(OPENED, Gap(3), LEFT, failed()),
        driven(*step("key", OPENED), Gap(3), failed()),
    ):
        assert failures_of(result) == [("unknown state", "code 7", "minor", False)]
        assert result.arc_counts.passed.sum() == 1


def test_a_use_with_a_gap_is_no_pass():
    for result in watched(OPENED, Gap(1), LEFT), driven(*WHOLE_USE, Gap(1), UseEnded()):
        assert (uses_of(result), result.use_bound.with_gaps) == ((0, 0, 1), 1)


def test_the_rest_of_a_use_after_a_fatal_failure_is_not_taken_for_a_new_one(tmp_path):
    (tmp_path / "m.csv").write_text("from,stimulus,to,probability\nA,x,B,\nB,x,B,\nB,y,C,")
    rest = [go("x", "B"), failed(fatal=True), go("x", "B"), go("y", "C")]
    assert uses_of(watched(*rest, model=read_model(tmp_path / "m.csv"))) == (1, 1, 1)


def test_a_transition_between_steps_or_after_the_end_is_a_failure():
    between = driven(*step("key", OPENED), go("close", "Shut"))
    assert failures_of(between) == [("Open --close--> Shut", "wrong state", "critical", False)]
    after = driven(*WHOLE_USE, go("knock", "Open"), go("close", "Shut"), UseEnded())
    assert failures_of(after) == [(LEAVE, "wrong state", "critical", False)]


def test_going_from_an_end_to_the_start_is_no_failure_whenever_it_arrives():
    home = go("knock", "Shut")
    for last in [*step("leave", LEFT, home)], [*step("leave", LEFT), home]:
        assert uses_of(driven(*step("key", OPENED), *last, UseEnded())) == (1, 0, 0)


def test_a_step_cut_short_keeps_its_wrong_value_but_lacks_no_response():
    assert driven(tx("code"), echo(10), go("code", "Open")).failures == 1
    result = driven(tx("code"), go("code", "Open"))
    assert (uses_of(result), result.steps, result.failures) == ((0, 0, 1), 0, 0)


@pytest.mark.parametrize(
    ("before", "resets"),
    [
        ([], 1),
        ([ResetAnnounced(0)], 0),
        ([ResetAnnounced(0), Idled(11_000)], 1),
        ([ResetAnnounced(0), OPENED], 1),
        ([failed(fatal=True)], 0),
        ([failed(fatal=True), Started(0)], 1),
        ([Closed(), Opened("", "")], 0),
        ([Closed(), Opened("", ""), Idled(0)], 1),
    ],
)
def test_which_resets_count(before, resets):
    assert [f.kind for f in watched(*before, *reboot()).failure_details].count("reset") == resets


def test_watched_time_leaves_out_gaps_and_the_time_after_a_fatal_failure():
    result = watched(
        *(go("key", "Open", 100), Gap(1), Idled(5000), failed(fatal=True, time_ms=5020)),
        *(Idled(9000), *reboot(70_000), Idled(70_003), Closed(), Idled(90_000)),
    )
    assert milliseconds(result) == 123


def test_driven_time_is_that_of_uses_alone():
    result = driven(
        *step("key", go("key", "Jammed", 100)),
        *(Idled(3000), Started(4000), UseEnded(), UseBegan(2, "drawn")),
        *step("key", failed(fatal=True, time_ms=4020), Idled(6000)),
    )
    assert milliseconds(result) == 120


MISHAPS = st.sampled_from([None, None, None, "report", "twice", "fatal", "reset", "astray"])
PLANS = st.lists(st.lists(st.tuples(st.integers(0, 9), MISHAPS), min_size=1), max_size=8)


def play(plan, count):
    """Yield the steps of one use, and count by hand what they should give."""
    state, failures = "Shut", 0
    for pick, mishap in [*plan, (2, None), (1, None), (2, None)]:  # these lead to an end
        arcs = [arc for arc in DOOR.arcs if arc.source == state]
        arc = arcs[pick % len(arcs)] if len(arcs) > 2 or pick != 2 else arcs[1]
        state = ("Open" if state == "Open" else "Gone") if mishap == "astray" else arc.target
        ending = {"fatal": [failed(fatal=True)], "reset": reboot()}.get(mishap)
        reports = [failed()] * {"report": 1, "twice": 2}.get(mishap, 0)
        yield step(arc.stimulus, *reports, *(ending or [echo(), go(arc.stimulus, state)]))
        count["steps"] += 1
        count[arc] += not mishap
        failures += len(reports) or bool(mishap)
        if ending or state in DOOR.ends:
            break
    count["failures"] += failures
    count["failed" if failures else "passed"] += 1


@settings(max_examples=150)
@given(PLANS, st.sampled_from([WatchedWalk, DrivenWalk]), st.booleans())
def test_any_history_gives_the_simple_count_however_often_it_is_looked_at(plans, walk, peek):
    count, happenings = Counter(), [*BEGIN]
    for number, plan in enumerate(plans, 1):
        steps = [each for one in play(plan, count) for each in one]
        happenings += [UseBegan(number, "drawn"), *steps, Started(0), UseEnded()]
    tally = follow(happenings, walk, peek=peek).total()
    assert (tally.passed_uses, tally.failed_uses) == (count["passed"], count["failed"])
    assert (tally.step_count, tally.failures.total()) == (count["steps"], count["failures"])
    assert [tally.passed_steps[arc] for arc in DOOR.arcs] == [count[arc] for arc in DOOR.arcs]
    assert not tally.incomplete_uses


ANYTHING = st.one_of(
    st.sampled_from([go(*arc[1:]) for arc in DOOR.arcs] + [go("code", "Attic")]),
    st.sampled_from([tx("key"), tx("leave"), tx("code"), StepEnded(), UseBegan(1, "drawn")]),
    st.sampled_from([failed(), failed(fatal=True), Found("x", "", 2, True), echo(), echo(10)]),
    st.sampled_from(
        [
            *(*reboot(), Gap(1), Closed(), Opened("", ""), UseEnded(), entries.Halted()),
            *(events.Interrupted(0, 0), ResetAnnounced(0), Description("a", "door-2")),
            entries.Trouble("", False),
        ]
    ),
)


@settings(max_examples=300)
@given(
    st.lists(ANYTHING, min_size=8, max_size=40),
    st.sampled_from([WatchedWalk, DrivenWalk]),
    st.sampled_from([DOOR, LOOP]),
)
def test_in_any_disorder_no_reported_failure_is_lost(happenings, walk, model):
    evidence = follow([*BEGIN, UseBegan(1, "drawn"), *happenings], walk, model)
    tally = evidence.total()
    assert tally.failures.total() >= sum(isinstance(each, events.Failed) for each in happenings)
    assert tally.failures.total() >= tally.failed_steps.total()
    assert bool(tally.failures) == bool(tally.failed_uses or tally.failures_between_uses)
    assert all(count > 0 for count in (*tally.passed_steps.values(), *tally.failed_steps.values()))


def test_a_response_between_two_steps_belongs_to_the_second():
    tracker = Tracker(DrivenWalk(StepJudge(Evidence(DOOR), "")))
    for each in [*BEGIN, UseBegan(1, "drawn"), *step("key", OPENED), echo(5), tx("leave")]:
        (tracker.take_entry if isinstance(each, entries.Entry) else tracker.take_event)(each)
    assert [response.value for response in tracker.judge.responses.latest] == [5]
