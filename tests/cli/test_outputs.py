"""No input is written over, and output that fails costs neither the verdict nor other output."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import holter
import holter_hil
from support import HOLTER

ANALYZE = "analyze ev --model m.csv --reliability 0.9"
RUN = "run m.csv --port virtual:main.py"


@pytest.fixture(autouse=True)
def files(cli):
    Path("ev").mkdir()
    Path("m.csv").write_text("from,stimulus,to\nOff,boot,Done\n")
    rows = "".join(f"{use},Off,boot,Done,pass\n" for use in range(1, 51))
    Path("ev/s.csv").write_text(f"use,from,stimulus,to,result\n{rows}")
    for empty in ("main.py", "b.py", "s.holter", "c.info"):  # no mark protects an empty file
        Path(empty).touch()
    Path("link.csv").symlink_to("ev/s.csv")
    os.link("m.csv", "twin.csv")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


REFUSED = {
    "generate m.csv --out m.csv --overwrite": "one of the inputs",
    "generate m.csv --out twin.csv --overwrite": "the input m.csv",
    "generate m.csv --kind steered --evidence ev/s.csv --out link.csv --overwrite": "the input ev",
    "generate m.csv --kind steered --evidence ev --out ev/s.csv --overwrite": "one of the inputs",
    "model m.csv --write ev/../m.csv --overwrite": "the input m.csv",
    "model m.csv --write a.tra --html a.lab": "two outputs",
    "learn ev --model m.toml --out m.toml --overwrite": "one of the inputs",
    "export ev --model steps.csv --out . --overwrite": "one of the inputs",
    f"{ANALYZE} --history link.csv": "the input ev",
    f"{ANALYZE} --lcov c.info --html c.info": "one of the inputs",
    f"{ANALYZE} --html r --junit ./r": "two outputs",
    "analyze s.holter --junit s.holter-wal": "a part of s.holter",
    f"{RUN} --out r.holter --html main.py": "one of the inputs",
    f"{RUN} --out r.holter --bench b.py --junit b.py": "one of the inputs",
    f"{RUN} --script s.holter --out s.holter --overwrite": "one of the inputs",
    f"{RUN} --out r.holter --html r.holter": "two outputs",
    f"{RUN} --out r.holter --html r.holter-lock": "a part of r.holter",
    "monitor --port a --port b --out ev --html ev/b.holter": "two outputs",
    "monitor --port virtual:main.py --out r.holter --html main.py": "one of the inputs",
    "growth s.holter --html s.holter": "one of the inputs",
    "inputs --lcov c.info --html c.info": "one of the inputs",
    "risk m.csv --recording s.holter --html s.holter": "one of the inputs",
    "system c.info --html c.info": "one of the inputs",
    # Not even root can make a file there.
    f"{RUN} --out r.holter --html /proc/r.html": "cannot be written",
    "demo --junit /proc/r.xml": "cannot be written",
}


@pytest.mark.parametrize(("command", "cause"), REFUSED.items())
def test_a_bad_output_is_refused_before_any_work(cli, command, cause):
    before = contents()
    printed = cli(*command.split(), status=2)
    assert cause in printed.err
    assert (printed.out, contents()) == ("", before)


def test_generated_uses_are_not_written_over_their_evidence():
    made = holter_hil.generate("m.csv", kind="steered", evidence="ev")
    with pytest.raises(holter.InputError, match="never written over"):
        made.write("ev/s.csv", overwrite=True)


def test_a_report_among_the_evidence_is_made_again_and_through_a_link(cli):
    Path("latest.xml").symlink_to("ev/r.xml")
    cli(*ANALYZE.split(), "--junit", "ev/r.xml")
    cli(*ANALYZE.split(), "--junit", "latest.xml", "--reliability", 0.999, status=3)
    assert "Undecided" in Path("ev/r.xml").read_text()


@pytest.mark.parametrize(("reliability", "status"), [(0.9, 4), (0.999, 3)])
def test_a_report_on_a_full_disk_costs_no_other(cli, reliability, status):
    reports = ("--junit", "/dev/full", "--history", "h.csv", "--json")
    printed = cli(*ANALYZE.split(), "--reliability", reliability, *reports, status=status)
    assert printed.err == "holter: /dev/full: cannot be written: No space left on device\n"
    assert json.loads(printed.out)["uses"]["total"] == 50
    assert Path("h.csv").read_text().startswith("uses,steps,")


def test_a_study_is_printed_though_its_page_is_lost(cli):
    seeding = ("--seeded", 10, "--seeded-found", 5, "--others-found", 3)
    printed = cli("inputs", *seeding, "--html", "/dev/full", status=4)
    assert printed.out == cli("inputs", *seeding).out != ""


def test_a_fault_in_the_summary_is_one_line_and_comes_after_the_reports(cli, monkeypatch):
    monkeypatch.setattr("holter_cli.show.print_summary", lambda *_: 1 / 0)
    (line,) = cli(*ANALYZE.split(), "--junit", "r.xml", status=4).err.splitlines()
    assert "unexpected ZeroDivisionError" in line
    assert 'failures="0" errors="0"' in Path("r.xml").read_text()


@pytest.mark.parametrize(
    ("redirection", "status", "message"),
    [
        ("", 0, ""),
        (">&-", 0, ""),
        (">/dev/full", 4, "holter: standard output cannot be written: No space left on device\n"),
    ],
)
def test_a_certificate_outlives_its_standard_output(redirection, status, message):
    reader, closed_pipe = os.pipe()
    os.close(reader)
    shell = [shutil.which("sh"), "-c", f'"$@" {redirection}', "sh"]
    command = [*shell, *HOLTER, *ANALYZE.split(), "--junit", "r.xml"]
    done = subprocess.run(command, stdout=closed_pipe, stderr=subprocess.PIPE, text=True)
    os.close(closed_pipe)
    assert (done.returncode, done.stderr) == (status, message)
    assert 'failures="0" errors="0"' in Path("r.xml").read_text()
