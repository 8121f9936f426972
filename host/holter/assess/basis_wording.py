"""The basis in words, for the summary and the report."""

from collections.abc import Iterator

from holter.assess.admission import LeftOut
from holter.assess.basis import Basis
from holter.assess.heap import heap_words
from holter.assess.wording import duration, one_line
from holter.core.text import counted
from holter.evidence.evidence import UNKNOWN_ORACLE, UNNAMED_ORACLE

_BUILDS_NAMED = 10
_WHY_LEFT_OUT = {
    LeftOut.CHOSEN: "chosen on purpose",
    LeftOut.CUT: "cut by the start or end of observation, or by the bench",
    LeftOut.LESSER_FAILURE: "cut short by lesser failures",
    LeftOut.COPY: "that another file holds too",
    LeftOut.REPEATED: "repeated from a fuller run with the same seed",
    LeftOut.OTHER_PROFILE: "drawn from another profile",
    LeftOut.OFF_PROFILE: "observed, and not following the profile",
    LeftOut.OTHER_MODEL: "judged by another model",
    LeftOut.NO_ORACLE: "that no oracle checked, beside a run that had one",
    LeftOut.OTHER_ORACLE: "checked by another oracle than the latest",
    LeftOut.OTHER_WIRING: "run with another wiring than the latest, or with none",
    LeftOut.OTHER_RULES: "read by other rules than the latest, or by none",
}
_ORACLES = {
    None: "no oracle",
    UNNAMED_ORACLE: "an oracle, which the recording does not name",
    UNKNOWN_ORACLE: "the export does not say whether there was an oracle",
}
_LOSS_UNSEEN = (
    "text has no sequence numbers, so a loss cannot be seen: a failure in lost lines, or a hang"
    " that prints nothing, is not counted"
)
_BETWEEN_RESETS = "between resets; a fault that takes longer to build up was not tested"
_CLOCKS = {"real": "real time", "simulated": "simulated time", "mixed": "real and simulated time"}


def left_out_words(reason: LeftOut, uses: int) -> str:
    return f"{counted(uses, 'use')} {_WHY_LEFT_OUT[reason]}"


def verdict_rule_words(basis: Basis) -> str | None:
    if plan := basis.plan:
        boards = f", shared equally by {plan.boards:,} boards" if plan.boards > 1 else ""
        failed = f"at most {plan.allowed_failures:,}" if plan.allowed_failures else "none"
        uses = counted(plan.uses, "drawn use")
        return f"a plan fixed before the first use: {uses}{boards}, of which {failed} may fail"
    return basis.verdict_rule and "sequential, so it may be stopped at any time"


def basis_rows(basis: Basis) -> Iterator[tuple[str, str]]:
    """Yield each label with its text."""
    yield "Build", _builds(basis.builds)
    if test := verdict_rule_words(basis):
        yield "Test", test
    if basis.from_text:
        yield "Log", _LOSS_UNSEEN
    if basis.hours_only:
        yield "Checks", "no model, so only crashes, resets and what rules call failures are found"
        yield "Time", "from the log's own times" if basis.clock else "the evidence has no times"
        if basis.longest_run_hours:
            yield "Longest run", f"{duration(basis.longest_run_hours)} {_BETWEEN_RESETS}"
        return
    model = f"{one_line(basis.model or '')} (hash {basis.model_hash})"
    yield "Model", f"{model}, profile {one_line(basis.profile)}" if basis.model else "none"
    oracle = _ORACLES.get(basis.oracle) or f"oracle {one_line(basis.oracle or '')}"
    checking = f"{basis.arcs_checking_responses:,} of {counted(basis.arcs, 'arc')}"
    yield "Checks", f"{oracle}; a response is checked on {checking}"
    if basis.wiring:
        yield "Wiring", _wiring(basis)
    if basis.rules:
        reported = "states and responses that they find are reported by the firmware, not measured"
        yield "Rules", f"hash {one_line(basis.rules)}; {reported}"
    if basis.excused:
        yield "Excused", one_line(", ".join(map(repr, basis.excused)), 300)
    yield "Time", _time(basis)
    yield "Longest run", _longest_run(basis)
    yield "Rest", _rest(basis)
    yield "Heap", heap_words(basis.heap)
    left_out = [left_out_words(reason, uses) for reason, uses in basis.left_out.items()]
    if basis.unconfirmed_hours:
        left_out.append(f"{duration(basis.unconfirmed_hours)} that no later transition confirms")
    yield "Left out", "; ".join(left_out) or "nothing"


def _builds(builds: tuple[str, ...]) -> str:
    if not builds:
        return "not named, so Holter cannot tell builds apart"
    names = ", ".join(one_line(build, 60) or "not named" for build in builds[:_BUILDS_NAMED])
    return f"{names} and {len(builds) - _BUILDS_NAMED:,} more" if builds[_BUILDS_NAMED:] else names


def _wiring(basis: Basis) -> str:
    parts = [f"hash {one_line(basis.wiring or '')}"]
    if basis.no_agent and basis.rules:
        parts.append("no agent")
    elif basis.no_agent:
        parts.append("no agent, so states are inferred from the outputs")
    measured = one_line(", ".join(basis.measured_responses), 300)
    parts.append(f"measured at the pins: {measured or 'nothing'}")
    if reported := one_line(", ".join(basis.reported_responses), 300):
        parts.append(f"only reported by the firmware: {reported}")
    return "; ".join(parts)


def _time(basis: Basis) -> str:
    if basis.clock is None:
        return "the evidence has no times"
    parts = [_CLOCKS[basis.clock]]
    if basis.mean_use_s is not None:
        parts.append(f"a use lasts {duration(basis.mean_use_s / 3600)} on average")
    if basis.longest_quiet_s is not None:
        longest = duration(basis.longest_quiet_s / 3600, round_up=True)
        parts.append(f"at most {longest} passed with no transition")
    return "; ".join(parts)


def _rest(basis: Basis) -> str:
    if basis.rest_s is None:
        return "not tested: the device was not left alone in each state"
    return (
        f"{counted(basis.states_held_at_rest, 'state')} held when left alone for {basis.rest_s:g} s"
    )


def _longest_run(basis: Basis) -> str:
    if basis.longest_run_uses is None:
        return "not known: the evidence does not show resets"
    time = f" and {duration(basis.longest_run_hours)}" if basis.longest_run_hours else ""
    return f"{counted(basis.longest_run_uses, 'use')}{time} {_BETWEEN_RESETS}"
