"""The kettle in C, built by its Makefile and run through `exec:`."""

import contextlib
import socket
import subprocess
import threading

import pytest

from holter import analyze, monitor
from holter.core.errors import BenchError, InputError
from holter.recording.file import RecordingReader
from holter.views.replay_command import replay_command
from holter_hil import Bench, replay, run
from holter_hil.bench import load_bench
from support import holter


def drive(kettle, port=None, **options):
    """Seed 1 lifts the kettle in one of its first twelve uses."""
    options = {"uses": 12, "seed": 1, "rest_s": 0} | options
    return run(kettle.model, port or kettle.port, kettle.out, **options)


def test_it_certifies(kettle):
    kettle.make()
    bench = load_bench(kettle.folder / "bench.py", 2.0)
    result = drive(kettle, uses=None, bench=bench, reliability=0.98)
    assert result.verdict.result == "certified"
    assert not result.failures


def test_the_tutorials_bug_is_found_and_shrunk(kettle):
    kettle.edit("kettle.c", "water_ml += ml", "water_ml = ml")
    kettle.make()
    bench = load_bench(kettle.folder / "bench.py", 2.0)
    failures = drive(kettle, uses=40, bench=bench).failure_details
    assert {failure.kind for failure in failures} == {"wrong countdown"}
    again = replay(kettle.out, failures[0].use, kettle.port, shrink=True, bench=bench)
    assert again.result == "same_failure"
    stimuli = [step.choice.stimulus for step in again.shrunk.trace.steps]
    assert stimuli == ["fill", "fill", "press", "reach_target", "pour"]  # the least with a top-up
    assert "--port exec:COMMAND" in replay_command(failures[0])


@pytest.mark.parametrize(
    ("code", "flags", "kind", "words"),
    [
        ("*(volatile int *)0 = 1;", "", "exit", ["killed by SIGSEGV"]),
        ("assert(water_ml < 0);", "", "exit", ["SIGABRT", "water_ml < 0"]),
        ("exit(0);", "", "exit", ["exited with status 0"]),
        ("water_ml += INT32_MAX;", "-fsanitize=undefined", "exit", ["signed integer overflow"]),
        ("for (;;) {}", "", "hang", ["silent after lift"]),
        ("holter_announce_reset(2000); exit(3);", "", "exit", ["exited with status 3"]),
        (
            'holter_failure(7, HOLTER_CRITICAL, true); holter_flush(2000); perror("dry"); abort();',
            "",
            "code 7",
            ["SIGABRT", "dry"],
        ),
    ],
)
def test_a_fault_is_one_failure_and_the_run_goes_on(kettle, code, flags, kind, words):
    kettle.seed(code)
    kettle.make(flags)
    live = drive(kettle, bench=Bench(timeout_s=0.3 if kind == "hang" else 5))
    for result in (live, analyze([kettle.out])):
        [failure] = result.failure_details
        assert (failure.kind, result.uses.total) == (kind, 12)
        assert all(word in failure.message + failure.console for word in words)


def test_prints_and_planned_exits_are_no_failures(kettle):
    kettle.seed('printf("~poured\\n>>> ");', "static void pour(void) {")
    kettle.edit("kettle.c", "= empty;", "= leave; (void)empty;")
    leave = "static void leave(void) { holter_announce_reset(2000); exit(0); }\n"
    kettle.edit("kettle.c", "void kettle_begin", f"{leave}void kettle_begin")
    kettle.make()
    result = drive(kettle, uses=3)
    assert (result.uses.total, result.failures) == (3, 0)


def test_a_crash_on_the_way_to_the_start_fails_its_use(kettle):
    kettle.seed("if (state == HOLTER_STATE_SERVED) abort();", "static void empty(void) {")
    kettle.make()
    result = drive(kettle, uses=3)
    assert [(each.kind, each.use) for each in result.failure_details] == [
        ("exit", use) for use in (1, 2, 3)
    ]


def test_with_no_restart_each_use_has_a_new_program(kettle):
    kettle.edit("kettle.c", "config->on_restart = empty;", "(void)empty;")
    kettle.make()
    result = drive(kettle, uses=3)
    assert (result.uses.total, result.failures) == (3, 0)


def test_resuming_blames_the_device_for_nothing(kettle):
    def cut_off(reply):
        if reply.use == 2:
            raise KeyboardInterrupt  # so the recording is not closed

    kettle.make()
    with pytest.raises(KeyboardInterrupt):
        drive(kettle, bench=Bench(oracle=cut_off))
    resuming = {"resume": True, "bench": Bench(oracle=lambda reply: None)}
    with pytest.raises(InputError, match="no agent was heard"):
        drive(kettle, "exec:false", **resuming)
    result = drive(kettle, **resuming)
    assert result.uses.total >= 12
    assert result.failures == 0


def test_a_monitor_counts_each_crash_once(kettle):
    kettle.edit("native.c", "has_input(1);", "has_input(1); if (!holter_pending()) abort();")
    kettle.make()
    result = monitor(kettle.model, kettle.port, kettle.out, duration_s=1)
    ends = [entry for _, entry in RecordingReader(kettle.out).entries() if "SIGABRT" in str(entry)]
    assert ends
    assert [failure.kind for failure in result.failure_details] == ["exit"] * len(ends)


def test_a_stale_header_is_named_and_make_renews_it(kettle):
    kettle.make()
    kettle.edit("model.toml", '"lift"', '"raise"')
    with pytest.raises(InputError, match=r"does not declare these stimuli .*: raise.*model\.h"):
        drive(kettle)
    kettle.edit("kettle.c", "STIMULUS_LIFT", "STIMULUS_RAISE")
    kettle.make()
    assert not drive(kettle).failures


@contextlib.contextmanager
def behind_a_socket(program):
    """Give a port that has no means of reset, and the bytes that are sent to it."""
    sent = bytearray()

    def relay():
        connection, _ = server.accept()
        device = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=connection, bufsize=0)
        with connection, device:
            with contextlib.suppress(OSError):
                while data := connection.recv(4096):
                    sent.extend(data)
                    device.stdin.write(data)
            device.kill()

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        yield f"socket://127.0.0.1:{server.getsockname()[1]}", sent
        thread.join()


def test_a_hang_that_nothing_can_reset_is_counted_and_ends_the_run(kettle):
    kettle.seed("for (;;) {}")
    kettle.make()
    with (
        behind_a_socket(kettle.program) as (port, sent),
        pytest.raises(BenchError, match=r"has no REPL.*function `reset`") as caught,
    ):
        drive(kettle, port, bench=Bench(timeout_s=0.3))
    assert [failure.kind for failure in caught.value.assessment.failure_details] == ["hang"]
    assert min(sent) >= ord("!")


def test_init_writes_it_but_not_with_pins(tmp_path):
    holter("init", tmp_path, "--language", "c", "--pins", status=2)
    assert "--port exec:./kettle" in holter("init", tmp_path, "--language", "c").stdout
    assert (tmp_path / "Makefile").is_file()
