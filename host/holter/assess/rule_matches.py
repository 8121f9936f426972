"""What the rules made of the text, as JSON and in words."""

from collections.abc import Iterator
from typing import Any

from holter.assess.wording import one_line
from holter.evidence.evidence import Evidence
from holter.evidence.rule_counts import RuleCounts

SHAPES_SHOWN = 10


def rules_dict(counts: RuleCounts) -> dict[str, Any]:
    shapes = counts.shapes.most_common(SHAPES_SHOWN)
    return {
        "file": counts.name,
        "hash": counts.digest,
        "matched": [
            {"line": line, "match": pattern, "lines": counts.matched[index]}
            for index, (line, pattern) in enumerate(counts.rules)
        ],
        "unmatched_lines": counts.unmatched,
        "unmatched_shapes": [{"shape": shape, "lines": lines} for shape, lines in shapes],
    }


def idle_rule_warnings(evidence: Evidence) -> Iterator[str]:
    for counts in evidence.rule_counts.values():
        for index, (line, pattern) in enumerate(counts.rules):
            if not counts.matched[index]:
                yield f"{counts.name}:{line}: the rule '{one_line(pattern, 80)}' matched no line."
