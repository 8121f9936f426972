import re
import subprocess
import sys

from door import MODEL, door_board
from holter_hil.template import write_bench
from support import ROOT

pytest_plugins = ["pytester"]


def run(pytester, *options):
    # In this process, pytester would unload numpy, which cannot be loaded twice.
    return pytester.runpytest_subprocess("-p", "holter_hil.pytest_plugin", *options)


def test_the_test_in_the_docs_certifies_the_kettle_and_keeps_its_files(pytester):
    folder = pytester.path / "bench"
    write_bench(folder)
    page = (ROOT / "docs/certification.md").read_text(encoding="utf-8")
    shown = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    (folder / "test_kettle.py").write_text(shown)
    run(pytester, "--holter-out=kept", "--holter-seed=1").assert_outcomes(passed=1)
    names = sorted(path.name for path in (pytester.path / "kept").iterdir())
    assert names == ["test_kettle-test_release.holter", "test_kettle-test_release.html"]


def test_all_but_certified_fails_and_says_why(pytester):
    pytester.makepyfile(f"""
        from holter import Severity
        MODEL, CRITICAL = {str(MODEL)!r}, Severity.CRITICAL
        def test_rejected(certify): certify(MODEL, seed=1, reliability=0.99)
        def test_undecided(certify): certify(MODEL, reliability=0.99, uses=3, severity=CRITICAL)
        def test_no_target(certify): certify(MODEL, uses=5)
        def test_bad_target(certify): certify(MODEL, reliability=2)
    """)
    with door_board("report", "leave") as board:
        result = run(pytester, f"--holter-port={board.port}")
    result.assert_outcomes(failed=4)
    rejected = ["Rejected: *", "code 7: Open --leave--> Gone *", "*holter replay *", "Report: *"]
    others = ["Undecided: 3 uses*", "*needs a target*", "Bad input: reliability must*"]
    result.stdout.fnmatch_lines(rejected + others)


def test_with_no_board_it_skips_but_an_empty_port_fails(pytester):
    pytester.makepyfile("def test_it(certify): certify('model.toml', reliability=0.9)")
    run(pytester, "-rs").stdout.fnmatch_lines(["SKIPPED*--holter-port*"])
    run(pytester, "--holter-port=").assert_outcomes(failed=1)


def test_loading_it_loads_nothing_heavy():
    code = "import sys, holter_hil.pytest_plugin; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "rich", "serial"}.intersection(loaded)
