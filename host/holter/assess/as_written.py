"""Failures as the user reads them: on the arcs as written, with the values in the message.

Evidence keeps the unfolded states, because the mathematics needs them.
"""

from collections import Counter
from dataclasses import replace

from holter.evidence.evidence import Failure
from holter.evidence.tally import FailureGroup, written_site
from holter.model.usage import UsageModel


def written_groups(model: UsageModel, failures: Counter[FailureGroup]) -> Counter[FailureGroup]:
    groups: Counter[FailureGroup] = Counter()
    for group, count in failures.items():
        groups[group._replace(site=written_site(model, group.site))] += count
    return groups


def written_failure(model: UsageModel, failure: Failure) -> Failure:
    if not model.written_states:
        return failure
    message = failure.message
    if values := model.values_text(failure.site.source or ""):
        first, line_end, rest = message.partition("\n")
        message = f"{first} (with {values}){line_end}{rest}".lstrip()
    return replace(failure, site=written_site(model, failure.site), message=message)
