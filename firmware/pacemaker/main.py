"""An example pacemaker controller, not a medical device.

An optional module `options` may set CLOCK ("stepped" or "real"), FAULT, FAULT_RATE, FAULT_SEED
and TRACE.
"""

from clocks import RealClock, SteppedClock
from rig import Rig

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

try:
    import options
except ImportError:
    options = None

_CLOCKS: dict[str, "type[SteppedClock | RealClock]"] = {"stepped": SteppedClock, "real": RealClock}


def option(name: str) -> "Any":
    return getattr(options, name, None)


def main() -> None:
    build = "pacemaker-1.0"
    parts = {}
    fault = option("FAULT")
    if fault:
        from faults import faulty_parts

        parts = faulty_parts(fault, option("FAULT_RATE"), option("FAULT_SEED"))
        build += "+" + fault
    rig = Rig
    if option("TRACE"):
        from traced import TracedRig

        rig = TracedRig
        build += "+trace"
    rig(build, _CLOCKS[option("CLOCK") or "stepped"](), parts).run()


main()
