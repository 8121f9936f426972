"""`holter generate`: write uses for a bench that is not ours."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from holter.core.errors import InputError
from holter.core.text import counted, printable
from holter.core.writable import check_writable
from holter.fleet.outputs import check_distinct
from holter_cli import options


def generate(
    model: options.Model,
    more_evidence: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="FILE")] = None,
    kind: options.Kind = None,
    uses: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="How many: 100, or a whole cover.")
    ] = None,
    seed: options.Seed = None,
    profile: options.Profile = None,
    evidence: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE...", help="Tests so far: steer to what they tested least."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CSV, TSV, xlsx or JSON, by its suffix.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
    as_json: options.Json = False,
) -> int:
    """Write uses for another bench. With its results filled in, the table can be analyzed."""
    import holter_hil
    from holter.core.json_text import dumps
    from holter_hil.generating.kinds import checked_kind

    if more_evidence and not evidence:
        raise InputError("is one file too many; did you mean --out?", more_evidence[0])
    evidence = [*(evidence or ()), *(more_evidence or ())]
    if out:
        check_distinct([out], [model, *evidence])
        check_writable(out)
    made = holter_hil.generate(
        options.usage_model(model),
        kind=checked_kind(kind or "random"),
        uses=uses,
        seed=seed,
        profile=profile,
        evidence=evidence,
    )
    if out:
        made.write(out, overwrite=overwrite)
    if as_json:
        print(dumps(made.to_dict()))
    elif not out:
        print(made.to_csv(), end="")
    steps = counted(sum(len(use.steps) for use in made.uses), "step")
    note = f"{counted(len(made.uses), 'use')}, {steps} ({made.kind}, seed {made.seed})"
    if (share := made.uses[-1].total_probability) is not None:
        note += f", with a total probability of {share:.6g}"
    for line in (*(f"warning: {each}" for each in made.warnings), note):
        print("holter:", printable(line), file=sys.stderr)
    return 0
