"""Writing a usage model as TML. What TML cannot hold is refused or warned of."""

import re
import warnings
from collections.abc import Iterator

from holter.core.errors import InputError
from holter.core.severity import DEFAULT_SEVERITY
from holter.model.formats.tml import MAX_PROFILES
from holter.model.formats.tml_syntax import KEY, MAX_NAME_CHARACTERS
from holter.model.timing import has_time_keys
from holter.model.usage import DEFAULT_PROFILE, Arc, ArcDetails, UsageModel
from holter.tables.encoding import Warn
from holter.tables.names import quoted


def model_to_tml(model: UsageModel, warn: Warn = warnings.warn) -> str:
    """Return the model as TML, and tell `warn` of each thing that is left out or changed.

    Raises InputError if the chain or one of its names cannot be written.
    """
    if obstacle := next(_obstacles(model), None):
        raise InputError(f"TML cannot hold {obstacle}; write TOML instead")
    name = re.sub(r"[^\w.-]", "_", model.name[:100]).lstrip("-") or "model"
    leaving: dict[str, list[Arc]] = {}
    for arc in model.arcs:
        leaving.setdefault(arc.source, []).append(arc)
    losses = list(_losses(model, name, [arc for arcs in leaving.values() for arc in arcs]))
    for loss in losses:
        warn(loss)
    lines = [*(f"// {loss}" for loss in losses), f"model {name}"]
    for state, arcs in leaving.items():
        role = "source " if state == model.start != "Enter" else ""
        lines += ["", f"{role}[{state}]", *(_arc_line(model, arc) for arc in arcs)]
    role = "" if model.ends == {"Exit"} else "sink "
    lines += ["", *(f"{role}[{end}]" for end in sorted(model.ends)), "end", ""]
    return "\n".join(lines)


def _arc_line(model: UsageModel, arc: Arc) -> str:
    weights = (
        ("" if profile == DEFAULT_PROFILE else f"{profile}:")
        + f"($ {float(shares[model.arc_index[arc]])!r} $)"
        for profile, shares in model.profiles.items()
    )
    stimulus = re.sub(r'(["\\])', r"\\\1", arc.stimulus)
    return f'    {" ".join(weights)} "{stimulus}" [{arc.target}]'


def _obstacles(model: UsageModel) -> Iterator[str]:
    def is_plain(name: str) -> bool:
        return name.isprintable() and 0 < len(name) <= MAX_NAME_CHARACTERS

    for state, outcomes in model.outcomes.items():
        if not is_plain(state) or state != state.strip() or "[" in state or "]" in state:
            yield f"the state name {quoted(state)}"
        for stimulus, arcs in outcomes.items():
            if not is_plain(stimulus):
                yield f"the stimulus name {quoted(stimulus)}"
            if len(arcs) > 1:
                yield f"several outcomes of one stimulus, as {quoted(stimulus)} in {quoted(state)}"
    for profile in model.profiles:
        if not re.fullmatch(KEY, profile):
            yield f"the profile name {quoted(profile)}"
    if len(model.profiles) > MAX_PROFILES:
        yield f"more than {MAX_PROFILES} profiles"


def _losses(model: UsageModel, name: str, written: list[Arc]) -> Iterator[str]:
    if name != model.name:
        yield f"TML cannot hold the model's name, so it is written as {quoted(name)}"
    if model.data or any(details != ArcDetails() for details in model.details.values()):
        yield "TML holds no expectations, data, severities, requirements or priors: left out"
    if has_time_keys(model):
        yield "TML holds no waits, timers or silent arcs: left out"
    if model.excused or model.crash_severity is not DEFAULT_SEVERITY:
        yield "TML holds no crash severity or excuses: left out"
    if model.counts:
        yield "TML holds no learned counts: left out"
    if len(model.ends) != 1:
        yield f"the model has {len(model.ends)} ends; other readers of TML may need exactly one"
    if tuple(written) != model.arcs:
        yield "TML groups arcs by state, so their order changes, and a seed may draw other uses"
