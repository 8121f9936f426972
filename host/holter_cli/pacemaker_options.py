"""The flags of the example pacemaker. They are apart because they load the harness."""

from typing import Annotated

import typer

from holter_hil.pacemaker.faults import FAULTS

Fault = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=f"Switch on a bug in the pacemaker: {', '.join(FAULTS)}."),
]
FaultRate = Annotated[
    float | None, typer.Option(metavar="P", help="The share of uses that `flaky` strikes.")
]
Clock = Annotated[
    str, typer.Option(metavar="stepped|real", help="The pacemaker's clock. Stepped is simulated.")
]
