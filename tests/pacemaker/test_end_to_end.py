"""The whole bench: the pacemaker on a virtual board, driven through a serial port."""

import time
from dataclasses import replace
from fnmatch import fnmatch

import pytest
from scipy.special import betaincinv

from holter.core.severity import Severity
from holter.model.read import read_model
from holter_hil import Bench, api
from holter_hil.pacemaker import MODEL_PATH, PacemakerOracle
from holter_hil.pacemaker.board import pacemaker_board
from holter_hil.pacemaker.faults import FAULTS
from support import holter_json

# The site, kind and severity of every failure, and whether it is fatal.
FOUND = {
    "missed-pace": ("VVI.Alert pause VVI.Refractory", "missed pace", "catastrophic", False),
    "short-refractory": ("* early_ventricular_beat *", "short refractory*", "critical", False),
    "wrong-command": ("Listening program_AAT AAT.Programmed", "wrong *", "marginal", False),
    "ignored-magnet": ("Idle magnet_on Listening", "wrong state", "minor", False),
    "exception": ("* bad_command *", "exception", "catastrophic", True),
    "hang": ("AVI.Conducting conducted_beat AVI.Refractory", "hang", "catastrophic", True),
    "reset": ("VVT.Alert ventricular_beat VVT.Refractory", "reset", "catastrophic", True),
    "flaky": ("Listening * *", "wrong response", "marginal", False),
}


def demo(folder, uses, *options):
    return holter_json("demo", "--uses", uses, "--seed", 1, "--out", folder / "a.holter", *options)


def test_the_sound_firmware_has_no_failure(tmp_path):
    figures = demo(tmp_path, 100)
    assert figures["uses"] == {"total": 100, "failed": 0, "incomplete": 0}
    assert figures["failures"] == figures["link"]["lost"] == 0
    assert figures["mtbf_hours"]["clock"] == "simulated"


@pytest.mark.parametrize("fault", [fault for fault in FAULTS if fault != "leak"])
def test_each_fault_is_found_on_its_arc_with_its_severity(tmp_path, fault):
    site, kind, severity, fatal = FOUND[fault]
    with pacemaker_board(fault, 0.2 if fault == "flaky" else None, seed=1) as board:
        bench = Bench(PacemakerOracle(), timeout_s=1)
        result = api.run(MODEL_PATH, board.port, tmp_path / "a", uses=60, seed=1, bench=bench)
    assert result.uses.total == 60
    assert result.builds == (f"pacemaker-1.0+{fault}",)
    assert result.failure_details
    for failure in result.failure_details:
        assert fnmatch(" ".join(failure.site), site)
        assert fnmatch(failure.kind, kind)
        assert (str(failure.severity), failure.fatal) == (severity, fatal)


def test_the_figures_agree_with_a_known_rate(tmp_path):
    figures = demo(tmp_path, 300, "--fault", "flaky", "--fault-rate", 0.2)
    failed = figures["uses"]["failed"]
    assert figures["failures"] == failed
    # Clopper and Pearson's 99% interval of the rate.
    assert (
        betaincinv(failed, 301 - failed, 0.005) < 0.2 < betaincinv(failed + 1, 300 - failed, 0.995)
    )
    assert figures["testing_chain"]["reliability"] == pytest.approx(1 - failed / 300)
    assert 0.7 < figures["use_bound"]["lower"] < 0.8


def one_use_of(*path):
    """Return the model cut down to the path through these states and stimuli."""
    model = read_model(MODEL_PATH)
    steps = set(zip(path[::2], path[1::2], strict=True))
    arcs = tuple(arc for arc in model.arcs if (arc.source, arc.stimulus) in steps)
    return replace(model, arcs=arcs, profiles={"default": (1.0,) * len(arcs)})


def test_on_the_real_clock_it_paces_by_itself_while_the_bench_is_slow(tmp_path):
    model = one_use_of(
        *("Idle", "magnet_on", "Listening", "program_VVI", "VVI.Programmed", "magnet_off"),
        *("VVI.Alert", "pause", "VVI.Refractory", "switch_off"),
    )
    oracle, paces_ms, findings = PacemakerOracle(), [], []

    def watch(reply):
        paces_ms.extend(r.time_ms for r in reply.responses if r.name == "ventricular_pace")
        findings.extend(oracle(reply))

    def dawdle(stimulus, data):
        time.sleep(1.2 if stimulus == "pause" else 0)
        return False

    # A busy computer can hold the board up for over 8 ms, and then a pace really is late.
    for attempt in range(5):
        paces_ms.clear()
        findings.clear()
        with pacemaker_board(clock="real") as board:
            bench = Bench(watch, dawdle, timeout_s=5)
            result = api.run(model, board.port, tmp_path / f"{attempt}.holter", uses=1, bench=bench)
        assert all(finding.severity == Severity.CATASTROPHIC for finding in findings)
        if not findings:
            break
    assert (findings, result.steps, result.failures) == ([], 5, 0)
    assert paces_ms[1] - paces_ms[0] == pytest.approx(1000, abs=8)
