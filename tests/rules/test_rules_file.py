"""The rules file, and what it makes of single lines."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter import InputError, Severity
from holter.sources.text.rules import Meaning, read_rules
from rules import FAULT, LEVEL, STATES, rules_file, written
from support import ROOT

SAMPLE = ROOT / "tests" / "data" / "examples" / "rules_v1.toml"


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("door: Shut -> Open on push", {"source": "Shut", "target": "Open", "stimulus": "push"}),
        ("12:00 Heat is ON", {"target": "Heating"}),
        ("sensor -007", {"responses": (("celsius", -7),)}),
        ("i2c timeout", {"failure": Severity.MARGINAL, "failure_pattern": "i2c timeout"}),
        ("App v1.2 up", {"boot": True, "build": "1.2"}),
        ("Restarting for update", {"planned_reset": True}),
    ],
)
def test_sample_of_version_1(line, said):
    assert read_rules(SAMPLE).match(line) == Meaning(line, **said)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("{ match = '(', to = 'A' }", "not a regular expression"),
        ("{ match = 'a', too = 'A' }", "unknown key 'too'"),
        ("{ match = '(?P<state>a)' }", "unknown group 'state'"),
        ("{ match = 'a' }", "does not say what its line means"),
        ("{ match = 'a', boot = false }", "does not say what its line means"),
        ("{ match = 'a', from = 'A' }", "needs 'to'"),
        ("{ match = '(?P<value>1)' }", "needs 'response'"),
        ("{ match = 'a', failure = true }", "is a severity"),
        ("{ match = 'INFO ||', boot = true }", "matches every line"),
        ('{ match = "\\berror", failure = "minor" }', "backspace"),
        ("{ match = '((a{999}){999}){999}', boot = true }", "too large"),
        ("{ to = 'A' }", "'match' is missing"),
    ],
)
def test_mistake_is_named_with_its_line(tmp_path, rule, cause):
    with pytest.raises(InputError, match=rf"rules\.toml:4: .*{cause}"):
        read_rules(rules_file(tmp_path, STATES, rule))


def test_later_version_is_refused(tmp_path):
    with pytest.raises(InputError, match=r":1: .*upgrade Holter"):
        read_rules(written(tmp_path / "r.toml", "version = 2\nlines = []\n"))


def test_no_rule_hides_a_failure_from_another(tmp_path):
    worse = "{ match = 'timeout', failure = 'critical' }"
    rules = read_rules(rules_file(tmp_path, STATES, FAULT, worse))
    meaning = rules.match("lamp is now Off after i2c timeout")
    assert (meaning.target, meaning.failure) == ("Off", Severity.CRITICAL)


def test_hash_ignores_layout_and_nothing_else(tmp_path):
    spellings = [FAULT, FAULT.replace(", ", ",   "), FAULT.replace("marginal", "minor")]
    same, spaced, other = (read_rules(rules_file(tmp_path, each)).digest for each in spellings)
    assert same == spaced != other


def test_values_are_read_as_printed(tmp_path):
    rules = read_rules(rules_file(tmp_path, LEVEL))

    @given(st.integers(-(2**63), 2**63), st.floats(allow_nan=False))
    def check(whole, real):
        for text, value in ((whole, whole), (hex(whole), whole), (real, real)):
            assert rules.match(f"level {text}").responses == (("level", value),)

    check()
    assert math.isnan(rules.match("level ERR").responses[0][1])
