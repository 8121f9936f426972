"""`holter learn`: write a usage model, or a profile for one, from field evidence."""

import os
from pathlib import Path
from typing import Annotated

import typer

from holter.core.errors import InputError
from holter.core.writable import check_writable
from holter.fleet.outputs import check_distinct
from holter_cli import options
from holter_cli.files import write_text
from holter_cli.option_groups import TableOptions


def learn(
    evidence: Annotated[
        list[Path],
        typer.Argument(metavar="EVIDENCE...", help="Recordings, text logs, step tables, folders."),
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL.toml", help="The model to write.")],
    model: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="Copy this model, with a new profile."),
    ] = None,
    profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the new profile. Default: field.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="STATE", help="Where a use begins, with no --model.")
    ] = None,
    rules: options.Rules = None,
    *,
    table: TableOptions,
    no_waits: Annotated[
        bool, typer.Option("--no-waits", help="Learn probabilities only, and add no waits.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file at --out.")
    ] = False,
    as_json: options.Json = False,
) -> int:
    """Write a usage model, or a new profile for one, from field evidence."""
    from holter.core.json_text import dumps
    from holter.studies.learn import study as learning
    from holter.studies.learn.summary import print_learned
    from holter.views.console import console

    if out.suffix.lower() != ".toml":
        raise InputError("a model is written as TOML: end the name in .toml", out)
    check_distinct([out], [*evidence, model, rules])
    check_writable(out)
    if os.path.lexists(out) and not overwrite:
        raise InputError("exists: choose another name, or pass --overwrite", out)
    given = options.usage_model(model) if model else None
    learned = learning.learn(
        evidence,
        model=given,
        profile=profile,
        start=start,
        name=out.stem,
        waits=not no_waits,
        rules=rules,
        **table.arguments(),
    )
    write_text(out, learned.to_toml())
    if as_json:
        print(dumps(learned.to_dict()))
    else:
        print_learned(learned, console())
    return 0
