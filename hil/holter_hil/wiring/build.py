"""Names the build of a program that has no agent to name it."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

from holter.tables.encoding import reading

_CODE = (".py", ".mpy")


def build_of(main: Path) -> str:
    """Return a hash of the program, and of the files beside it that it may load.

    Those are the modules and folders whose names stand anywhere in its code, and the other files
    whose whole names do. So a recording or a report beside the program changes nothing.
    """
    folders = [folder for folder in (main.parent, main.parent / "lib") if folder.is_dir()]
    with reading(main):
        beside = {path for folder in folders for path in folder.iterdir()} - {main}
        contents, waiting = {}, [main]
        while waiting:
            path = waiting.pop()
            contents[path] = content = path.read_bytes()
            if path.suffix in _CODE:
                named = {each for each in beside if _is_named(each, content)}
                beside -= named
                waiting += (file for each in named for file in _files(each))
    digest = hashlib.sha256()
    for path in sorted(contents):
        name = "" if path == main else path.relative_to(main.parent).as_posix()
        text = contents[path].replace(b"\r\n", b"\n") if path.suffix == ".py" else contents[path]
        digest.update(name.encode(errors="replace") + hashlib.sha256(text).digest())
    return digest.hexdigest()[:12]


def _is_named(path: Path, code: bytes) -> bool:
    name = re.escape((path.stem if path.suffix in _CODE else path.name).encode(errors="replace"))
    return re.search(rb"(?<!\w)" + name + rb"(?!\w)", code) is not None


def _files(path: Path) -> Iterator[Path]:
    if path.is_dir():
        yield from (each for each in path.rglob("*") if each.suffix in _CODE and each.is_file())
    elif path.is_file():
        yield path
