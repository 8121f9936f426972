"""Files of every released format keep their meaning. No expected value here came from Holter.

The other samples are read where their format is tested: docs/architecture.md has the list.
"""

import shutil
from collections import Counter

import pytest

import holter
import soak
from door import uses_of
from support import ROOT

DATA = ROOT / "tests" / "data"
NOISY = DATA / "recordings" / "noisy_v1.holter"
JOURNAL = DATA / "recordings" / "journal_v1.holter"


def test_a_noisy_resumed_recording_agrees_with_the_devices_own_log():
    log = [("reset", 333, 23, 34), *[("step", 1123, 29, 113)] * 112]
    assert soak.compare(NOISY, log)["corrupt frames"] > 0
    result = holter.analyze(NOISY)
    assert (uses_of(result), result.steps, result.link.reboots) == ((20, 1, 0), 113, 1)


def test_a_recorded_journal_gives_what_its_firmware_did():
    result = holter.analyze(JOURNAL)
    assert Counter(result.failures_frame()["kind"]) == {"code 3": 4, "reset": 1}
    assert (uses_of(result), result.steps) == ((41, 5, 0), 80)
    assert (result.mtbf_hours.simulated_hours, result.link.lost) == (40, 0)


def test_a_wired_recording_fails_the_uses_that_pressed_twice():
    result = holter.analyze(DATA / "recordings" / "stair_v2.holter")
    failures = [(each.use, each.kind) for each in result.evidence.failures]
    assert (failures, result.steps) == ([(2, "early"), (4, "early")], 3 * 2 + 2 * 3)
    assert (result.basis.no_agent, result.basis.measured_responses) == (True, ("light",))


def test_a_risk_file_gives_the_sum_over_its_two_paths():
    stated = holter.risk(DATA / "examples" / "risk_v1.toml").to_dict()["stated"]
    assert stated["total_risk"] == pytest.approx(1 - 0.9 * (0.75 * 0.8 + 0.25 * 0.5))


def test_learn_and_growth_take_a_folder_and_drop_no_file_in_silence(tmp_path):
    copy = shutil.copy(JOURNAL, tmp_path)
    assert holter.learn(tmp_path).to_dict()["steps"] == 80
    assert holter.growth(tmp_path).to_dict() == holter.growth(copy).to_dict()
    (tmp_path / "notes.txt").write_text("Collected on Monday")
    for study in (holter.learn, holter.growth):
        assert any("notes.txt" in warning for warning in study(tmp_path).warnings)
    (tmp_path / "torn.holter").write_bytes(b"torn")
    for study in (holter.learn, holter.growth):
        with pytest.raises(holter.InputError, match="torn"):
            study(tmp_path)
