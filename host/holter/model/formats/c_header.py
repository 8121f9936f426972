"""Writes a model's names as a header for the C agent.

- A name's constant is its ASCII letters and digits in upper case, after a prefix for its table.
- Names that would share a constant each get a suffix made from the name itself. So a change to the
  model can remove a constant, which the compiler reports, but cannot give it to another name.
- A name reaches the header only as a string, in which all but plain characters are escaped.
"""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from holter.model.usage import UsageModel
from holter.tables.names import quoted

_MAX_NAMES = 4094  # in one table of the protocol
_MAX_NAME_BYTES = 400
_SUFFIX_DIGITS = 6
_NEEDS_ESCAPE = re.compile(rb'[^ -~]|["\\?]')  # a question mark could begin a trigraph

_OPENING = """\
/* The names of a usage model, for Holter's C agent.
 * Written by `holter model MODEL --write FILE.h`: change the model, and write it again. */
#ifndef HOLTER_MODEL_H
#define HOLTER_MODEL_H

#include "holter.h"
"""


def header_text(model: UsageModel, profile: str) -> str:
    """Return the header, which is the same for every profile."""
    expected = (each for arc in model.arcs for each in model.details_of(arc).expect)
    tables = [
        ("state", "states", [model.shown(state) for state in model.states]),
        ("stimulus", "stimuli", [arc.stimulus for arc in model.arcs]),
        ("response", "responses", [each.response for each in expected]),
    ]
    parts, arrays, counts = [_OPENING], [], []
    for kind, plural, mentions in tables:
        names = list(dict.fromkeys(mentions))
        if len(names) > _MAX_NAMES:
            raise ValueError(f"the agent takes {_MAX_NAMES} {plural}, and there are {len(names)}")
        if names:
            parts.append(_table(kind, plural, names))
        arrays.append(f"holter_model_{plural}" if names else "NULL")
        counts.append(str(len(names)))
    fields = f"    {', '.join(arrays)},\n    {', '.join(counts)}\n"
    parts.append(f"static const struct holter_names holter_model = {{\n{fields}}};\n\n#endif\n")
    return "\n".join(parts)


def _table(kind: str, plural: str, names: Sequence[str]) -> str:
    constants = _constants(kind, names)
    numbers = ",\n".join(f"    {each} = {number}" for number, each in enumerate(constants, 1))
    strings = "".join(
        f"    {_string(name)}, /* {constant} */\n"
        for name, constant in zip(names, constants, strict=True)
    )
    array = f"static const char *const holter_model_{plural}[]"
    return f"enum holter_{kind}_name {{\n{numbers}\n}};\n\n{array} = {{\n{strings}}};\n"


def _constants(kind: str, names: Sequence[str]) -> list[str]:
    words = [_word(name) for name in names]
    uses = Counter(words)
    named: dict[str, str] = {}
    for name, word in zip(names, words, strict=True):
        is_own = word and uses[word] == 1
        suffix = "" if is_own else hashlib.sha256(name.encode()).hexdigest()[:_SUFFIX_DIGITS]
        constant = "_".join(filter(None, ["HOLTER", kind, word, suffix])).upper()
        if constant in named:
            both = f"{quoted(named[constant])} and {quoted(name)}"
            raise ValueError(f"{both} would both be {constant}: rename one")
        named[constant] = name
    return list(named)


def _word(name: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return "_".join(re.findall("[A-Za-z0-9]+", "".join(letters))).upper()


def _string(name: str) -> str:
    data = name.encode()
    if len(data) > _MAX_NAME_BYTES or b"\0" in data:
        raise ValueError(f"{quoted(name)} has over {_MAX_NAME_BYTES} bytes, or a zero byte")
    # An octal escape ends after three digits, where a hexadecimal one would run on.
    escaped = _NEEDS_ESCAPE.sub(lambda match: b"\\%03o" % match[0][0], data)
    return f'"{escaped.decode()}"'
