"""The agent on the rp2 port: deployed, driven and recovered through its USB serial port."""

import pytest

import holter
from holter.evidence.entries import Resetting
from holter.recording.file import RecordingReader
from holter_hil import Bench, run
from holter_hil.deploying.deploy import deploy
from holter_hil.deploying.repl import open_repl
from pico.emulator import HERE, MARK, as_deployed, running_pico
from support import ROOT

MODEL = ROOT / "tests" / "microbit" / "lamp.toml"
PATIENT_S = 60  # the emulator shares its computer


def lamp_files(folder, act):
    folder.mkdir()
    (folder / "main.py").write_text((HERE / "lamp.py").read_text())
    (folder / "fault.py").write_text(f"import machine, time\ndef act(agent):\n {act}\n")
    return folder


def drive(pico, out, uses=8, timeout_s=PATIENT_S):
    pico.wait_for("ready")
    bench = Bench(timeout_s=timeout_s, boot_timeout_s=PATIENT_S)
    result = run(MODEL, pico.port, out, uses=uses, seed=1, bench=bench)
    assert result.to_dict() == holter.analyze(out).to_dict()
    assert (result.uses.total, result.uses.incomplete, result.link.lost) == (uses, 0, 0)
    assert result.uses.failed == result.failures
    return result


@pytest.fixture
def run_with(tmp_path, monkeypatch):
    monkeypatch.setattr("holter_hil.targets.agent.recovery._REACTION_S", PATIENT_S)

    def run_lamp(act, **options):
        with running_pico(tmp_path, as_deployed(lamp_files(tmp_path / "lamp", act))) as pico:
            return drive(pico, tmp_path / "lamp.holter", **options)

    return run_lamp


def only_failure(result):
    (failure,) = result.failure_details
    assert failure.fatal
    return failure


def test_a_new_board_is_deployed_to_and_driven(tmp_path):
    files = lamp_files(tmp_path / "lamp", "pass")
    with running_pico(tmp_path, {}) as pico:
        done = deploy(files, port=pico.port)
        assert (done.platform, done.error, done.unchanged) == ("rp2", None, ())
        assert done.written == tuple(as_deployed(files))
        result = drive(pico, tmp_path / "lamp.holter", uses=30)
    assert (result.failures, result.steps, result.builds) == (0, 60, ("lamp-1",))


def test_an_exception_is_one_failure_with_the_line_that_raised_it(run_with):
    failure = only_failure(run_with("raise ValueError('no bulb')"))
    assert failure.kind == "exception"
    assert '"fault.py", line 3, in act\nValueError: no bulb' in failure.console


def test_a_hang_is_one_failure_and_ends_by_ctrl_c_and_soft_reset(run_with, tmp_path):
    assert only_failure(run_with("while True: pass", timeout_s=2)).kind == "hang"
    recorded = RecordingReader(tmp_path / "lamp.holter").entries()
    means = [entry for _, entry in recorded if isinstance(entry, Resetting)]
    assert means == [Resetting("interrupt"), Resetting("soft reset")]


@pytest.mark.parametrize(
    "act", ["machine.WDT(timeout=50); time.sleep(9)", "machine.soft_reset()"], ids=["wdt", "soft"]
)
def test_an_unannounced_reset_is_one_failure(run_with, act):
    result = run_with(act)
    assert only_failure(result).kind == "reset"
    assert result.link.reboots == 1


def test_instructions_are_counted_between_two_marks(tmp_path):
    """The loop is of two instructions, so 1,000 more turns take 2,000 more."""
    program = f"""
import machine
@micropython.asm_thumb
def spin(r0):
    label(again)
    sub(r0, 1)
    bne(again)
def count(turns):
    state = machine.disable_irq()
    {MARK} = 1; spin(turns); {MARK} = 2
    machine.enable_irq(state)
"""
    counts = []
    with running_pico(tmp_path, {}) as pico, open_repl(pico.port, 115200) as repl:
        repl.run(program)
        for turns in 1000, 2000:
            repl.run(f"count({turns}); count({turns})")  # the first fills a cache of names
            counts.append(pico.instructions_between(1, 2))
    assert counts[1] - counts[0] == 2000
