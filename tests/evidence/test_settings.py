"""How a recording's header stores the settings of its run."""

import pytest

from holter.core.errors import InputError
from holter.core.target import Target
from holter.recording.settings import Settings


def test_unknown_keys_and_odd_values_survive_and_read_as_defaults():
    stored = {"later": [1], "timeout_s": "soon", "board": 7, "replay_flags": 3, "baud": 1}
    settings = Settings.from_dict(stored)
    assert (settings.timeout_s, settings.board, settings.replay_flags) == (None, None, {})
    assert settings.baud == 115200
    assert stored.items() <= settings.to_dict().items()


@pytest.mark.parametrize("stored", [{"seed": None}, {"uses": "1"}, {"hooks": "x"}, {"target": 1}])
def test_a_wrong_type_that_matters_is_damage(stored):
    with pytest.raises(ValueError, match="wrong type"):
        Settings.from_dict(stored)


def test_a_damaged_target_is_refused_only_when_it_is_needed():
    settings = Settings.from_dict({"target": {"reliability": "high"}})
    assert settings.resumed_target(Target(0.9)) == Target(0.9)
    with pytest.raises(InputError, match="damaged"):
        settings.resumed_target(Target())


def test_a_monitor_stores_the_keys_that_it_always_has():
    stored = Settings(baud=9600, collect=True).to_dict(driven=False)
    assert stored.keys() == {"uses", "silence_s", "listen_only", "target"}
