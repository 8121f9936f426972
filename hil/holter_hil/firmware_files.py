"""Where the agent, the pacemaker and the fixture lie: inside the wheel, or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_INSTALLED = _PACKAGE / "firmware"

FIRMWARE = _INSTALLED if _INSTALLED.is_dir() else _PACKAGE.parent.parent / "firmware"
PACEMAKER_MAIN = FIRMWARE / "pacemaker" / "main.py"
FIXTURE_MAIN = FIRMWARE / "fixture" / "main.py"
VIRTUAL_FIXTURE_MAIN = FIRMWARE / "virtual" / "virtual_fixture.py"
