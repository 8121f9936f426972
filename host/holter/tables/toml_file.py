"""Reading a TOML file, and checking its values with messages that name the key.

The checks raise ValueError, to which the caller adds the file and the line.
"""

import re
import tomllib
from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any

from holter.core.errors import InputError
from holter.tables.encoding import Warn, detect_encoding, reading
from holter.tables.names import quoted, suggestion

MAX_TOML_BYTES = 256 << 20
MAX_KEY_PARTS = 100  # tomllib takes time and memory as the square of this

_COMMENT_OR_STRING = re.compile(
    r'''#.*|"""(?:\\[\s\S]|[^\\])*?(?:"{3,5}|\\?\Z)|\'\'\'[\s\S]*?'{3,5}|"(?:\\.|[^"\\])*+"?|'[^']*\''''
)


def read_toml_text(path: Path, warn: Warn) -> str:
    """Return the text of a file with any encoding and line ends."""
    with reading(path):
        if path.stat().st_size > MAX_TOML_BYTES:
            raise InputError(f"a TOML file may have at most {MAX_TOML_BYTES >> 20} MB", path)
        return path.read_text(detect_encoding(path, warn))


def parse_toml(text: str, path: str | PathLike[str] | None) -> dict[str, Any]:
    _check_key_parts(text, path)
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply", path) from None
    except ValueError as error:
        place = re.search(r" \(at line (\d+), (column \d+)\)", str(error))
        if "integer string conversion" in str(error):
            raise InputError("not valid TOML: a number has thousands of digits", path) from None
        if place is None:
            raise InputError(f"not valid TOML: {error}", path) from None
        cause = f"not valid TOML: {str(error)[: place.start()]} ({place[2]})"
        raise InputError(cause, path, int(place[1])) from None


def _check_key_parts(text: str, path: str | PathLike[str] | None) -> None:
    if all(line.count(".") < MAX_KEY_PARTS for line in text.split("\n")):
        return
    for number, line in enumerate(_bare(text).split("\n"), 1):
        if any(piece.count(".") >= MAX_KEY_PARTS for piece in re.split("[=,]", line)):
            raise InputError(f"a key may have at most {MAX_KEY_PARTS} parts", path, number)


def _bare(text: str) -> str:
    """Cut out comments and strings, and keep the line numbers."""
    return _COMMENT_OR_STRING.sub(lambda found: "\n" * found[0].count("\n"), text)


def item_lines(text: str, key: str) -> list[int]:
    """Return the line of each table in the top-level array `key`; tomllib keeps no places."""
    bare = _bare(text)
    header = re.compile(rf"\s*\[\[\s*{re.escape(key)}\s*\]\]")
    if headers := [n for n, line in enumerate(bare.split("\n"), 1) if header.match(line)]:
        return headers
    opening = re.search(rf"^[ \t\ufeff]*{re.escape(key)}\s*=\s*\[", bare, re.MULTILINE)
    if opening is None:
        return []
    lines, line, depth = [], bare.count("\n", 0, opening.end()) + 1, 0
    for mark in re.findall(r"[\[\]{}\n]", bare[opening.end() :]):
        if mark == "{" and depth == 0:
            lines.append(line)
        line += mark == "\n"
        depth += (mark in "[{") - (mark in "]}")
        if depth < 0:
            break
    return lines


def key_line(text: str, *keys: str) -> int | None:
    """Return the line on which a top-level key, or a key under it, is first given."""
    bare = _COMMENT_OR_STRING.sub(_without_text, text.removeprefix("\ufeff"))
    table: list[str] = []
    depth, outer = 0, None
    for number, line in enumerate(bare.split("\n"), 1):
        if depth == 0 and (found := re.match(r"\s*(\[*)([^=\]]+)[=\]]", line)):
            parts = [part.strip() for part in found[2].split(".")]
            table, path = (parts, parts) if found[1] else (table, table + parts)
            if tuple(path[: len(keys)]) == keys:
                return number
            if not found[1] and tuple(path) == keys[: len(path)]:  # an inline table holds it
                outer = number
        depth += sum(map(line.count, "[{")) - sum(map(line.count, "]}"))
    return outer


def _without_text(found: re.Match[str]) -> str:
    """Blank a comment or a string, unless it is a plain name and so may be a key."""
    plain = re.fullmatch(r"""["']([\w -]+)["']""", found[0])
    return plain[1] if plain else "\n" * found[0].count("\n")


def check_version(document: dict[str, Any], supported: int) -> None:
    version = as_integer(document.get("version", supported), "version")
    if version > supported:
        raise ValueError(
            f"this file has format version {version}, and this Holter reads up to version"
            f" {supported}; upgrade Holter"
        )
    if version < 1:
        raise ValueError(f"there is no format version {version}")


def check_keys(
    table: dict[str, Any], required: Collection[str], optional: Collection[str] = ()
) -> None:
    for key in table:
        if key not in required and key not in optional:
            raise ValueError(f"unknown key {quoted(key)}{suggestion(key, [*required, *optional])}")
    for key in required:
        if key not in table:
            raise ValueError(f"the key '{key}' is missing")


def as_table(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _wrong(value, what, "a table such as { key = value }")
    return value


def as_list(value: object, what: str) -> list[Any]:
    if not isinstance(value, list):
        raise _wrong(value, what, "a list in [ ]")
    return value


def as_name(value: object, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _wrong(value, what, "a name in quotes")
    return value


def as_integer(value: object, what: str) -> int:
    if not isinstance(value, int) or isinstance(value, bool):
        raise _wrong(value, what, "a whole number")
    return value


def as_number(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise _wrong(value, what, "a finite number")
    return float(value)


def _wrong(value: object, what: str, wanted: str) -> ValueError:
    return ValueError(f"{what} must be {wanted}, not {quoted(str(value))}")
