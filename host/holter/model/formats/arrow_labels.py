"""The label of an arrow in a diagram: a stimulus, and perhaps its probability in brackets."""

import re

_DECIMAL = r"\d*[.,]\d+(?:e[-+]?\d+)?|\d+e-\d+"
_PERCENTAGE = r"\d+(?:[.,]\d+)? ?%"
_WITH_PROBABILITY = re.compile(rf"(?:(.*) )?\(([01]|{_DECIMAL}|{_PERCENTAGE})\)", re.DOTALL)
_ONLY_PROBABILITY = re.compile(r"0?\.\d+")


def split_label(label: str) -> tuple[str, str]:
    """Return the stimulus and the text of the probability. Either may be empty."""
    if found := _WITH_PROBABILITY.fullmatch(label):
        return found[1] or "", found[2]
    return ("", label) if _ONLY_PROBABILITY.fullmatch(label) else (label, "")


def exact_label(stimulus: str, probability: float) -> str:
    """Return the label that `split_label` reads as just this stimulus and probability."""
    if probability == 1 and not split_label(stimulus)[1]:
        return stimulus
    return f"{stimulus} ({repr(float(probability)).removesuffix('.0')})"


def with_codes(text: str, code: str) -> str:
    """Spell as character codes all that a drawing tool might take for markup, or would trim."""
    marks = r"[^\w .()-]|(?<!e)-|(?<![^\W_])_|_(?![^\W_])|\A | \Z| (?= )"
    return re.sub(marks, lambda mark: code.format(ord(mark[0])), text)
