"""A small firmware and its models, for tests of the whole bench.

In the profile "direct", every use is `Shut --code--> Open --leave--> Gone`.
"""

import json
from pathlib import Path

from holter_hil import VirtualBoard

MAIN = Path(__file__).with_name("main.py")
MODEL = MAIN.with_name("model.toml")
ENDLESS = MAIN.with_name("endless.csv")


def door_board(fault=None, on=None, every=1, *, flash=None, socket=False, **options):
    """Return the door on a virtual board.

    `fault` is report, fatal, fatal-reset, exception, hang, reset, announced-hang, announced-reset,
    slow or stray; or, on a stimulus only, mute, wrong-state, lost, wrong-echo or no-echo.
    `on` is a stimulus; "after STIMULUS", in its handler once the transition is recorded;
    "later STIMULUS", in the main loop; "restart"; or "boot".
    With OWN_USES, it makes that many uses of five steps by itself once `flash` has a file "go".
    A file "relay" there, holding a stimulus and its data, is applied and removed.
    """
    defaults = {"BUILD": "door-1", "TAKES_STIMULI": True, "CAN_RESTART": True}
    # A door that goes by itself would fill a small ring if the host stalled for 0.1 s.
    defaults["CAPACITY"] = 1024 if options.get("OWN_USES") else 64
    faults = {"FAULT": fault, "FAULT_ON": on, "FAULT_EVERY": every, "OWN_USES": 0}
    return VirtualBoard(MAIN, options=defaults | faults | options, flash=flash, socket=socket)


def failures_of(assessment):
    """Return each failure's site, kind, severity and whether it was fatal."""
    return [(str(f.site), f.kind, str(f.severity), f.fatal) for f in assessment.failure_details]


def uses_of(assessment):
    return assessment.uses.total, assessment.uses.failed, assessment.uses.incomplete


def as_json(assessment):
    return json.dumps(assessment.to_dict(), indent=1)
