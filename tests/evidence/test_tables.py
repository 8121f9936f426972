import pytest

from holter.core.errors import InputError
from holter.core.severity import Severity
from holter.evidence.evidence import Evidence, Group
from holter.evidence.tally import Ending, FailedStep, Site, UseOutcome
from holter.model.formats.toml import parse_model
from holter.model.read import read_model
from holter.sources.table.read import read_evidence_table
from support import EXAMPLES

ARCS = """arcs = [
  { from = "Off", stimulus = "start", to = "On" },
  { from = "On", stimulus = "work", to = "On", severity = "minor" },
  { from = "On", stimulus = "stop", to = "Done" },
]"""
MODEL = parse_model(ARCS)
ENDLESS = parse_model(ARCS.replace("Done", "Off"))
STEPS = "use,from,stimulus,to,result,time,device,severity"
COUNTS = "from,stimulus,to,passed,failed"
START, WORK, STOP = "1,Off,start,On,", "1,On,work,On,", "1,On,stop,Done,"
CRITICAL = Severity.CRITICAL


@pytest.fixture
def read(tmp_path):
    def read(*rows, header=STEPS, model=MODEL):
        (tmp_path / "e.csv").write_text("\n".join([header, *rows]))
        evidence = Evidence(model)
        read_evidence_table(tmp_path / "e.csv", evidence)
        return evidence

    return read


def test_the_published_examples():
    evidence = Evidence(read_model(EXAMPLES / "five_state.csv"))
    read_evidence_table(EXAMPLES / "five_state_steps.csv", evidence)
    tally = evidence.total()
    assert (tally.passed_uses, tally.step_count, tally.uses_known) == (9, 42, True)
    read_evidence_table(EXAMPLES / "five_state_counts.csv", evidence)
    tally = evidence.total()
    assert (tally.step_count, tally.uses_known, evidence.warnings) == (84, False, [])
    assert tally.failed_steps == {FailedStep(Site("Start", "L", "Left"), CRITICAL, None): 2}


@pytest.mark.parametrize(
    ("rows", "outcome", "resumed_at"),
    [
        ([START + "OK", STOP + "Passed"], (Ending.WHOLE,), []),
        ([START, STOP + "FAILED"], (Ending.WHOLE, CRITICAL), ["Done"]),
        ([START, STOP + "fail", STOP], (Ending.WHOLE, CRITICAL), ["On"]),
        ([START, WORK + "fail", START, STOP], (Ending.WHOLE, CRITICAL), ["Off"]),
        ([START, WORK + "fatal,,,Marginal"], (Ending.FATAL, Severity.MARGINAL), [None]),
        ([START, "1,On,,,fatal"], (Ending.FATAL, CRITICAL), [None]),
        ([START, WORK + "fail"], (Ending.CUT, CRITICAL), ["On"]),
        ([START, WORK], (Ending.CUT,), []),
        ([WORK, STOP], (Ending.CUT,), []),
        ([START, START, STOP], (Ending.WHOLE, None, True), []),
        ([START, "1,On,work,Off,pass", START, STOP], (Ending.WHOLE, Severity.MINOR), ["Off"]),
    ],
)
def test_how_a_use_ends(read, rows, outcome, resumed_at):
    evidence = read(*rows)
    tally = evidence.total()
    assert tally.uses == {UseOutcome(*outcome): 1}
    assert [step.resumed_at for step in tally.failed_steps.elements()] == resumed_at
    assert tally.step_count == len(rows)
    assert tally.failures.total() == len(evidence.failures) == len(resumed_at)


@pytest.mark.parametrize(
    ("row", "site"),
    [("1,On,work,Done,", Site("On", "work", "On")), ("1,On,zap,Done,", Site("On", "zap"))],
)
def test_a_pass_that_the_model_does_not_allow_is_a_failure(read, row, site):
    [failure] = read(START, row).failures
    assert (failure.kind, failure.site, failure.use) == ("wrong state", site, "1")
    assert failure.steps_before == ("Off --start--> On",)


def test_with_no_end_each_round_is_a_use(read):
    back = "1,On,stop,Off,"
    tally = read(START, back + "fail", START, back, START, model=ENDLESS).total()
    assert (tally.failed_uses, tally.passed_uses, tally.incomplete_uses) == (1, 1, 1)


def test_interleaved_devices_keep_their_own_uses_and_time(read):
    evidence = read(START + ",0,a", START + ",500,b", STOP + ",2,a", STOP + "fatal,507,b")
    found = {group: (tally.passed_uses, tally.real_ms) for group, tally in evidence.tallies.items()}
    assert found == {Group("a"): (1, 2000), Group("b"): (0, 7000)}


def test_time_between_uses_and_across_gaps_is_not_credited(read):
    second = ["2,Off,start,On,,1000", "2,Off,start,On,,2000", "2,On,stop,Done,,2004"]
    assert read(START + ",10", WORK, STOP + ",13", *second).total().real_ms == 7000


def test_date_and_time_in_two_columns(read):
    rows = [START + ",31/01/2024,23:59:00", STOP + ",01/02/2024,00:01:00"]
    assert read(*rows, header="use,from,stimulus,to,result,Date,Time").total().real_ms == 120_000


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["1,Off,start,on,"], "e.csv:2: the model has no state 'on'; did you mean 'On'"),
        (["1,Off,strat,On,"], "did you mean 'start'"),
        (["1,Off,start,,"], "'to' is blank"),
        ([",Off,start,On,"], "'use' is blank"),
        (["1,Done,start,On,"], "is an end"),
        ([START + "skipped"], "unknown result"),
        ([START + "fail,,,awful"], "unknown severity"),
        ([START + ",5", STOP + ",4"], "e.csv:3: the time '4' is before"),
        ([START, STOP, START, STOP], "e.csv:4: use '1' already ended on line 3"),
        ([START + "fatal", STOP], "already ended"),
    ],
)
def test_refusals(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(*rows)


def test_a_refused_table_adds_nothing(tmp_path):
    (tmp_path / "e.csv").write_text(f"{STEPS}\n{START}fail\n{STOP}?")
    evidence = Evidence(MODEL)
    with pytest.raises(InputError):
        read_evidence_table(tmp_path / "e.csv", evidence)
    assert evidence == Evidence(MODEL)


def test_counts(read):
    rows = ["Off,start,On,3,", "Off,start,On,4,1", "On,work,Off,2,0", "On,stop,Done,0,0"]
    evidence = read(*rows, header=COUNTS)
    tally = evidence.total()
    assert dict(tally.passed_steps) == {MODEL.arcs[0]: 7}
    kinds = {group.kind: count for group, count in tally.failures.items()}
    assert kinds == {"reported": 1, "wrong state": 2}
    assert len(evidence.warnings) == 2
    with pytest.raises(InputError, match=r"e.csv:2: '-1' is not a count"):
        read("Off,start,On,3,-1", header=COUNTS)
