"""Puts a run's wiring into its settings, once it is known to fit the model."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from holter.core.errors import InputError
from holter.evidence.wiring import NOTHING_CHECKED
from holter.model.usage import UsageModel
from holter.recording.settings import Settings
from holter_hil.wiring.check import check_model_shows, check_wiring
from holter_hil.wiring.check_rules import check_rules
from holter_hil.wiring.read import parse_wiring, read_wiring


def wired_like(settings: Settings, other: Settings) -> Settings:
    """Return the settings with the wiring and the rules of another run."""
    keys = ("wiring", "wiring_name", "wiring_hash", "rules", "rules_name")
    wiring = {key: getattr(other, key) for key in keys}
    return replace(settings, no_agent=other.no_agent, **wiring)


def wired(
    settings: Settings, path: Path | None, begun: Settings, warn: Callable[[str], None]
) -> Settings:
    """Add the wiring at `path` or, with none, that of the run that is being resumed."""
    no_agent = settings.no_agent or begun.no_agent
    settings = replace(wired_like(settings, begun), no_agent=no_agent)
    if path is not None:
        wiring = read_wiring(path, warn)
        settings = replace(settings, wiring=wiring.text, wiring_name=wiring.path)
        settings = replace(settings, wiring_hash=wiring.digest)
    if no_agent and not settings.wiring:
        raise InputError("--no-agent needs --wiring FILE, which says how to work the device")
    if settings.build and not no_agent:
        raise InputError("--build goes with --no-agent: an agent names the build itself")
    return settings


def check_fit(settings: Settings, model: UsageModel, profile: str, model_path: Path | None) -> None:
    if not settings.wiring:
        return
    wiring = parse_wiring(settings.wiring, settings.wiring_name)
    rules, basis = settings.parsed_rules(), wiring.basis(settings.no_agent)
    check_wiring(wiring, model, settings.no_agent, has_rules=bool(rules))
    if rules:
        check_rules(rules, wiring, model)
        basis = basis._replace(rules=rules.digest, prints_states=rules.gives("to"))
    if settings.no_agent and not basis.prints_states:
        check_model_shows(model, model_path)
    if settings.target.asks and basis.checks_nothing(model, profile):
        raise InputError(NOTHING_CHECKED, model_path)
