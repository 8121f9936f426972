"""One run on several boards."""

import threading
import time

import pytest

import holter
import holter_hil
from door import MODEL, door_board, uses_of
from holter.evidence.evidence import Origin
from holter_hil import Bench, Finding
from holter_hil.generating.campaign import covering_plan


@pytest.fixture(scope="module")
def ports():
    with door_board() as one, door_board() as two:
        yield [one.port, two.port]


def test_uses_are_a_total_and_the_covering_runs_once(ports, tmp_path):
    first = holter_hil.run(MODEL, ports, tmp_path, uses=20, seed=1, reliability=0.999)
    live = holter_hil.run(MODEL, ports[::-1], tmp_path, uses=40, resume=True)
    assert (uses_of(first), uses_of(live)) == ((20, 0, 0), (40, 0, 0))
    assert live.to_dict() == holter.analyze(tmp_path, reliability=0.999).to_dict()
    assert len({source.seed for source in live.evidence.sources}) == 2
    chosen = live.evidence.total(Origin.CHOSEN).passed_uses
    assert chosen == len(covering_plan(live.model, live.profile))


def test_a_slow_failure_undoes_the_verdict_of_quick_passes(ports, tmp_path):
    def update(assessment):
        if assessment.verdict.result == "certified":
            seemed_certified.set()

    def slow_oracle(reply):
        if reply.use == 2 and reply.step == 1:
            assert seemed_certified.wait(20)
            time.sleep(0.3)
            return Finding("late", "", holter.Severity.CRITICAL, fatal=True)
        return None

    seemed_certified = threading.Event()
    benches = [Bench(lambda _: time.sleep(0.01)), Bench(slow_oracle)]
    options = {"profile": "direct", "reliability": 0.9, "observer": holter.Observer(update)}
    live = holter_hil.run(MODEL, ports, tmp_path, bench=benches, **options)
    assert (live.verdict.result, live.uses.failed, live.uses.incomplete) == ("certified", 1, 0)
    assert live.uses.total >= holter.estimate.sequential.accept_uses(1, 0.9, 0.95)


def test_a_board_that_dies_is_reported_and_its_failure_stands(ports, tmp_path):
    def oracle(reply):
        if holter_hil.current_port() == ports[0]:
            return time.sleep(0.01)
        if reply.step == 2:
            raise OSError("the probe fell off")
        return Finding("bad", "", holter.Severity.MINOR, fatal=False)

    options = {"uses": 10, "profile": "direct", "bench": lambda _: Bench(oracle)}
    live = holter_hil.run(MODEL, ports, tmp_path, **options)
    assert uses_of(live) == uses_of(holter.analyze(tmp_path)) == (10, 1, 0)
    assert any("dropped out" in each and "fell off" in each for each in live.warnings)


def test_a_stop_ends_every_board_between_uses(ports, tmp_path):
    observer = holter.Observer(lambda seen: seen.steps and observer.stop.set())
    live = holter_hil.run(MODEL, ports, tmp_path, observer=observer)
    assert live.uses.total
    assert not live.uses.incomplete
    assert [path.suffix for path in tmp_path.iterdir()] == [".holter"] * 2


def test_other_builds_and_a_shared_oracle_are_refused(ports, tmp_path):
    with door_board(BUILD="door-2") as other, pytest.raises(holter.InputError, match="same build"):
        holter_hil.run(MODEL, [ports[0], other.port], tmp_path, uses=5)
    assert not list(tmp_path.iterdir())
    with pytest.raises(holter.InputError, match="own oracle"):
        holter_hil.run(MODEL, ports, tmp_path, bench=Bench(print))


def test_steered_uses_stay_out_of_the_sample(ports, tmp_path):
    live = holter_hil.run(MODEL, ports, tmp_path, kind="steered", reliability=0.9, seed=1)
    drawn, chosen = (live.evidence.total(o).passed_uses for o in (Origin.DRAWN, Origin.CHOSEN))
    assert live.verdict.result == "certified"
    assert live.use_bound.passed == drawn >= holter.estimate.sequential.accept_uses(0, 0.9, 0.95)
    assert abs(chosen - len(covering_plan(live.model, live.profile)) - drawn) <= len(ports)
    assert live.to_dict() == holter.analyze(tmp_path, reliability=0.9).to_dict()
