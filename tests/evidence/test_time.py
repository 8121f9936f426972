"""Waits, timers and limits on delays, on sequences of events with no device."""

import pytest

from door import failures_of, uses_of
from evidence.test_tracker import driven, go, tx, watched
from holter.evidence.entries import RestsPlanned, StepEnded, UseEnded, Waiting
from holter.evidence.events import Gap, Handled, Idled, Responded
from holter.model.formats.toml import parse_model

LAMP = parse_model("""arcs = [
  { from = "Off", stimulus = "press", to = "Warm", wait = ["0ms", "1s"], expect = { lamp = 1 } },
  { from = "Warm", stimulus = "ready", to = "On", after = ["0ms", "20ms"], expect = { lamp = 2 } },
  { from = "On", stimulus = "idle", to = "Done", after = ["900ms", "1100ms"], severity = "minor" },
  { from = "On", stimulus = "press", to = "On", wait = ["0ms", "500ms"] },
  { from = "On", stimulus = "tap", to = "On", silent = true },
  { from = "On", stimulus = "look", to = "On", restarts_clock = false },
  { from = "On", stimulus = "ask", to = "Done", expect = { level = { within = "50ms" } } },
]""")
SWITCHED_ON = [Responded(100, "lamp", 1), go("press", "Warm", 100)]
READY = [Responded(105, "lamp", 2), go("ready", "On", 105)]
CHAIN = [
    tx("press"),
    *SWITCHED_ON,
    *READY,
    Handled(105, 1, 5),
    StepEnded(),
    tx("ready"),
    StepEnded(),
]
IDLE = "On --idle--> Done"


def both_ways(stimulus, *happenings):
    yield watched(*SWITCHED_ON, *READY, *happenings, model=LAMP)
    yield driven(*CHAIN, tx(stimulus), *happenings, StepEnded(), UseEnded(), model=LAMP)


@pytest.mark.parametrize(
    ("delay_ms", "kind"), [(899, "early"), (900, None), (1100, None), (1101, "late")]
)
def test_a_timer_is_judged_by_the_devices_clock(delay_ms, kind):
    for result in both_ways("idle", Idled(105 + delay_ms), go("idle", "Done", 105 + delay_ms)):
        assert failures_of(result) == ([(IDLE, kind, "minor", False)] if kind else [])
        assert (uses_of(result), result.steps) == ((1, bool(kind), 0), 3)


def test_a_timer_that_never_fires_is_one_failure_while_monitored():
    result = watched(*SWITCHED_ON, *READY, Idled(1205), Idled(1206), Idled(9000), model=LAMP)
    assert failures_of(result) == [("in On", "late", "minor", False)]


@pytest.mark.parametrize(("stimulus", "kinds"), [("press", ["early"]), ("look", [])])
def test_a_self_loop_restarts_the_clock_unless_it_says_not_to(stimulus, kinds):
    rest = [go(stimulus, "On", 600), go("idle", "Done", 1105)]
    assert [
        f.kind for f in watched(*SWITCHED_ON, *READY, *rest, model=LAMP).failure_details
    ] == kinds


def test_a_stimulus_that_the_device_takes_after_its_deadline_shows_the_timer_late():
    for result in both_ways("press", go("press", "On", 1300)):
        assert [failure.kind for failure in result.failure_details] == ["late"]


def test_nothing_is_timed_across_lost_events():
    result = watched(*SWITCHED_ON, Gap(1), *READY, go("idle", "Done", 5000), model=LAMP)
    assert (result.failures, result.use_bound.with_gaps) == (0, 1)


def test_each_response_of_a_chain_goes_to_its_own_step_on_either_side_of_its_transition():
    after = [*SWITCHED_ON[::-1], *READY[::-1], Handled(105, 1, 5), StepEnded(), tx("ready")]
    assert driven(tx("press"), *after, Idled(106), StepEnded(), model=LAMP).failures == 0
    wrong = [tx("press"), *SWITCHED_ON, Responded(105, "lamp", 1), *CHAIN[4:]]
    assert [str(f.site) for f in driven(*wrong, model=LAMP).failure_details] == [
        "Warm --ready--> On"
    ]


@pytest.mark.parametrize(("delay_ms", "failures"), [(50, 0), (51, 1), (None, 1)])
def test_a_response_may_follow_its_transition_until_its_limit(delay_ms, failures):
    response = [] if delay_ms is None else [Responded(200 + delay_ms, "level", 3)]
    for result in both_ways(
        "ask", go("ask", "Done", 200), Handled(200, 2, 0), *response, Idled(260)
    ):
        assert (result.failures, uses_of(result)) == (failures, (1, failures, 0))


def test_a_driven_delay_counts_from_the_stimulus_and_not_from_the_transition():
    slow = [Responded(260, "level", 3), go("ask", "Done", 260), Handled(260, 2, 60), StepEnded()]
    (failure,) = driven(*CHAIN, tx("ask"), *slow, model=LAMP).failure_details
    assert failure.message == "level came after 60ms, not within 50ms"


def test_a_silent_step_passes_with_no_transition_and_fails_with_one():
    quiet = driven(*CHAIN, tx("tap"), Handled(200, 2, 0), StepEnded(), model=LAMP)
    assert (quiet.steps, quiet.failures) == (3, 0)
    for result in both_ways("tap", go("tap", "On", 200)):
        assert [failure.kind for failure in result.failure_details] == ["wrong state"]


@pytest.mark.parametrize("begun", [Waiting("press", (), None, 400), tx("press")])
@pytest.mark.parametrize(("at_ms", "uses"), [(1105, (0, 0, 1)), (300, (1, 1, 0))])
def test_a_device_that_moves_first_fails_only_if_it_is_early(begun, at_ms, uses):
    result = driven(*CHAIN, begun, go("idle", "Done", at_ms), StepEnded(), UseEnded(), model=LAMP)
    assert uses_of(result) == uses


def test_a_transition_in_a_wait_or_a_rest_is_a_failure():
    for stimulus in ("press", ""):
        alone = [RestsPlanned(1000), Waiting(stimulus, (), None, 1000)]
        result = driven(*alone, *SWITCHED_ON, StepEnded(), model=LAMP)
        (failure,) = result.failure_details
        assert "left alone for 100ms" in failure.message
        assert result.basis.states_held_at_rest == 0
