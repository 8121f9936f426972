"""An assessment as JUnit XML: the verdict, each group of failures, and each requirement."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from holter.assess import wording
from holter.assess.assessment import Assessment
from holter.assess.basis_wording import verdict_rule_words
from holter.core.text import counted, printable
from holter.evidence.evidence import Failure
from holter.evidence.tally import FailureGroup
from holter.model.folding import by_written_arc, written_arcs, written_details
from holter.views.replay_command import replay_command
from holter.views.totals import totals

_MOST_GROUPS = 500  # CI servers refuse large files
_MOST_ARCS = 20  # named for one requirement


def junit_xml(assessment: Assessment) -> str:
    """Return a document in ASCII. Characters that XML cannot hold are spelled as escapes."""
    cases = [_verdict(assessment), *_failures(assessment), *_requirements(assessment)]
    counts = {
        name: str(sum(case.find(tag) is not None for case in cases))
        for name, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped"))
    }
    name = printable(assessment.model.name)
    totals = {"tests": str(len(cases)), "failures": counts["failures"], "errors": counts["errors"]}
    root = Element("testsuites", {"name": "holter"} | totals)  # first: it marks the file as ours
    suite = SubElement(root, "testsuite", totals | counts, name=name, time="0")
    properties = SubElement(suite, "properties")
    facts = {"builds": ", ".join(assessment.builds), "profile": assessment.profile}
    if rule := assessment.basis.verdict_rule:
        facts["verdict_rule"] = rule
    for key, value in facts.items():
        SubElement(properties, "property", name=key, value=printable(value))
    for case in cases:
        case.set("classname", f"{name}.{case.get('classname')}")
    suite.extend(cases)
    indent(root)
    body = tostring(root, encoding="us-ascii").decode()
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'


def failure_text(failure: Failure) -> str:
    """Return the message, the steps before, the console text and the command that replays it."""
    parts = [failure.message]
    if failure.steps_before:
        parts.append("\n  ".join(["Steps before:", *failure.steps_before]))
    if failure.console.strip():
        parts.append("\n  ".join(["Console:", *failure.console.splitlines()]))
    parts.append(replay_command(failure) or "")
    return printable("\n".join(filter(None, parts)), keep="\n\t")


def first_failures(assessment: Assessment) -> dict[FailureGroup, Failure]:
    return {
        FailureGroup(failure.site, failure.kind, failure.severity): failure
        for failure in reversed(assessment.failure_details)
    }


def _case(kind: str, name: str, tag: str | None, message: str, text: str = "") -> Element:
    case = Element("testcase", classname=kind, name=printable(name), time="0")
    if tag == "skipped":
        SubElement(case, tag, message=printable(message))
    elif tag:
        SubElement(case, tag, message=printable(message), type=kind)
    else:
        SubElement(case, "system-out")
    case[0].text = printable(f"{message}\n{text}".strip(), keep="\n\t")
    return case


def _verdict(assessment: Assessment) -> Element:
    verdict = assessment.verdict
    warnings = [f"Warning: {warning}" for warning in assessment.warnings]
    why = [*verdict.reasons, f"Test: {verdict_rule_words(assessment.basis)}"] if verdict else []
    text = "\n".join([*why, totals(assessment), *warnings])
    if verdict is None:
        return _case("verdict", "verdict", "skipped", "No target, so no verdict", text)
    # Undecided is an error: CI servers show a skipped case as part of a green run.
    tag = {"certified": None, "rejected": "failure"}.get(verdict.result, "error")
    message = ": ".join([str(verdict.result).capitalize(), *verdict.reasons[:1]])
    case = _case("verdict", "verdict", tag, message)
    case[0].text = printable(text, keep="\n")
    return case


def _failures(assessment: Assessment) -> Iterator[Element]:
    first, least = first_failures(assessment), assessment.target.severity
    groups = iter(assessment.failure_groups.items())
    for group, count in islice(groups, _MOST_GROUPS):
        failure = first.get(group)
        message = counted(count, f"{group.severity} failure")
        if group.severity < least:
            message += f", below the {least} that counts"
        if failure and failure.message:
            message += f": {wording.gist(failure.message)}"
        name = f"{group.kind}: {group.site} ({group.severity})"
        tag = "skipped" if group.severity < least else "failure"
        yield _case("failures", name, tag, message, failure_text(failure) if failure else "")
    if rest := dict(groups):
        tag = "skipped" if all(group.severity < least for group in rest) else "failure"
        message = f"{counted(sum(rest.values()), 'failure')} in {counted(len(rest), 'more group')}"
        yield _case("failures", "other groups", tag, message)


def _requirements(assessment: Assessment) -> Iterator[Element]:
    model, counts = assessment.model, assessment.arc_counts
    arcs_of = defaultdict(list)
    arcs = written_arcs(model)
    passes, failures = by_written_arc(model, counts.passed), by_written_arc(model, counts.failed)
    for index, details in enumerate(written_details(model)):
        for name in details.requirements:
            arcs_of[name].append(index)
    for name, indices in sorted(arcs_of.items()):
        failed = [index for index in indices if failures[index]]
        untested = [index for index in indices if not passes[index]]
        tag, message = None, f"Passed on all of its {counted(len(indices), 'arc')}"
        if failed or untested:
            tag, words = ("failure", "Failures on") if failed else ("skipped", "Not tested on")
            message = f"{words} {len(failed or untested):,} of its {counted(len(indices), 'arc')}"
        text = "\n".join(str(arcs[index]) for index in (failed or untested)[:_MOST_ARCS])
        yield _case("requirements", name, tag, message, text)
