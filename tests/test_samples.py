"""Files of every released format keep their meaning. No expected value here came from Holter.

The other samples are read where their format is tested: docs/architecture.md has the list.
"""

import re
import shutil
from collections import Counter

import pytest

import holter
import soak
from door import uses_of
from holter.sources.text.rules import Meaning, read_rules
from holter_hil.probe import Action
from holter_hil.wiring.read import read_wiring
from support import EXAMPLES, ROOT

DATA = ROOT / "tests" / "data"
NOISY = DATA / "recordings" / "noisy_v1.holter"
JOURNAL = DATA / "recordings" / "journal_v1.holter"
OVEN = DATA / "recordings" / "oven_v2.holter"
OVEN_EXPORT = DATA / "exports" / "oven_v2.csv"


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


@pytest.mark.parametrize(
    ("name", "uses", "steps", "failures"),
    [
        ("fixture", 2, 2 + 2, [(2, "fan was 90, not 98 to 100")]),
        ("console", 3, 2 + 3 + 2, [(2, "i2c timeout")]),
        ("text", 8, 8 * 3, [(None, "level was 0, not 1 to 100")]),  # only a bench numbers them
    ],
)
def test_a_recording_with_no_agent_fails_the_faulty_use(name, uses, steps, failures):
    result = holter.analyze(DATA / "recordings" / f"{name}_v2.holter")
    assert (uses_of(result), result.steps, result.evidence.problems) == ((uses, 1, 0), steps, [])
    assert [(each.use, each.message) for each in result.failure_details] == failures


@pytest.mark.parametrize("evidence", [[OVEN], [OVEN_EXPORT], [OVEN, OVEN_EXPORT]])
def test_waits_floats_and_the_heap_of_a_recording_and_of_its_export(evidence):
    result = holter.analyze(evidence, model=EXAMPLES / "oven_v1.toml")
    assert (uses_of(result), result.steps) == ((30, 11, 0), 19 + 11 + 6 + 30)
    assert result.evidence.problems == []
    basis = result.basis
    assert (basis.rest_s, basis.measured_responses, basis.heap.finding) == (1, ("lamp",), "falling")
    # In blocks of 32 bytes: three of data, one for the bytearray and one for the tuple.
    assert basis.heap.lost_bytes_per_use == 5 * 32
    if evidence == [OVEN]:
        messages = {each.message for each in result.failure_details}
        assert messages == {"volts was 5.25, not 3.25 to 3.35"}


def test_a_recording_that_ends_with_a_tally_is_whole_and_gives_its_marks(tmp_path):
    path = DATA / "recordings" / "tallied_v2.holter"
    result = holter.analyze(path)
    assert (uses_of(result), result.steps, result.evidence.problems) == ((10, 2, 0), 20, [])
    assert [each.use for each in result.failure_details] == [4, 8]
    measured = holter.risk(EXAMPLES / "marks_v1.toml", recording=path).to_dict()["measured"]
    assert [each["probability"] for each in measured["connectors"]] == [0.5, 0.5]


def test_hashes_stay_as_released_so_that_old_passes_still_count():
    """These alone are Holter's own values. Recordings and exports store them."""
    assert holter.analyze(OVEN).basis.model_hash == "2e79a86cd81a"
    assert holter.analyze(DATA / "recordings" / "text_v2.holter").basis.rules == "664d6b50"
    assert read_wiring(EXAMPLES / "wiring_v1.toml").digest == "5d3facd7"


def test_a_model_with_variables_and_the_keys_for_crashes():
    model = holter.read_model(EXAMPLES / "oven_v1.toml")
    assert (model.crash_severity, model.excused) == (holter.Severity.CATASTROPHIC, ("self-test",))
    assert set(model.data["celsius"][1].fields[0]) == {280, 281, 299, 300}
    assert holter.describe(model).to_dict()["use_length"]["mean"] == pytest.approx(2 + 0.25)


def test_a_wiring_file_gives_its_actions():
    wiring = read_wiring(EXAMPLES / "wiring_v1.toml")
    assert (wiring.settle_us, wiring.boot_us, wiring.rest) == (20_000, 2_000_000, {14: 1})
    assert [action for name in wiring.stimuli for action in wiring.actions(name, (25,))] == [
        *(Action(1000 * n, "level", 14, n % 2) for n in range(3)),
        Action(82_000, "level", 14, None),
        Action(0, "millivolts", 26, 250),
        Action(0, "send", None, b"GET 25\r\n"),
    ]
    assert wiring.responses == {"lamp": ("level", "LED"), "fan": ("duty", 16)}
    assert (wiring.fixture, wiring.fixture_reset) == ({14: 2, "LED": 3, 16: 4, 26: 5}, 6)


def test_a_rule_may_give_as_a_key_what_another_gives_as_a_group():
    rules = read_rules(EXAMPLES / "rules_v1_more.toml")
    lid = {"source": "Shut", "stimulus": "lift", "target": "Open", "time_ms": 12}
    assert rules.match("12 lid opened") == Meaning("12 lid opened", **lid)
    assert rules.match("beep").responses == (("beeps", 2),)
    assert rules.match("lamp on") == Meaning("lamp on", responses=(("lamp", 1),), build="1.2")
    assert rules.match("fault: minor").failure == holter.Severity.MINOR


@pytest.mark.parametrize(
    ("page", "samples"),
    [
        ("models.md", ["model_v1", "timed_model_v1", "oven_v1"]),
        ("wiring.md", ["wiring_v1"]),
        ("rules.md", ["rules_v1", "rules_v1_more"]),
    ],
)
def test_each_key_in_the_manual_is_in_a_sample(page, samples):
    """An unknown key is an error, so no key that a sample has can be taken away unnoticed."""
    manual = (ROOT / "docs" / page).read_text(encoding="utf-8")
    tables = re.findall(r"^\| (?:Key|Action|A field).*\n((?:\|.*\n)+)", manual, re.M)
    first_column = " ".join(re.findall(r"^\|([^|]*)", "".join(tables), re.M))
    code = " ".join(f"`{each}" for each in re.findall(r"`(.*?)`", first_column))
    keys = set(re.findall(r"(?:`\[?|[{,] )([a-z_]+)", code))
    text = "".join((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8") for name in samples)
    assert len(keys) > 5
    missing = [key for key in keys if not re.search(rf"\b{key}( =|\]|>)", text)]
    assert missing == []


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
