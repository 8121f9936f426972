"""The pacemaker on a virtual board."""

from holter.core.errors import InputError
from holter_hil.firmware_files import PACEMAKER_MAIN
from holter_hil.pacemaker.faults import FAULTS
from holter_hil.virtual.board import VirtualBoard

CLOCKS = ("stepped", "real")


def pacemaker_board(
    fault: str | None = None,
    fault_rate: float | None = None,
    clock: str = "stepped",
    seed: int | None = None,
    socket: bool = False,
    runtime: str | None = None,
    trace: bool = False,
) -> VirtualBoard:
    if fault is not None and fault not in FAULTS:
        raise InputError(f"there is no fault {fault!r}; there are: {', '.join(FAULTS)}")
    if fault_rate is not None and (fault != "flaky" or not 0 <= fault_rate <= 1):
        raise InputError("--fault-rate takes a chance from 0 to 1, and goes with --fault flaky")
    if clock not in CLOCKS:
        raise InputError(f"the clock is {' or '.join(CLOCKS)}, not {clock!r}")
    options = {"FAULT": fault, "FAULT_RATE": fault_rate, "FAULT_SEED": seed, "CLOCK": clock}
    options |= {"TRACE": True} if trace else {}
    return VirtualBoard(PACEMAKER_MAIN, options=options, socket=socket, runtime=runtime)
