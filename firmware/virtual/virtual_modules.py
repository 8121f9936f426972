"""Decides which modules a program finds, and lets the user's own take their place.

The folder `virtual` beside the program is searched before all others. A file in it also replaces
a module that is built in. Its `virtual_board.py` runs before the program, at every boot.
"""

import os
import sys

import virtual_machine
import virtual_micropython

_MISSING_FOLDER = __file__.rpartition("virtual_modules")[0] + "missing"


def install(main_path: str) -> None:
    """Call this before each run of the program, once `sys.path` and `time` are in place."""
    sys.modules["machine"] = sys.modules["umachine"] = virtual_machine
    sys.modules["micropython"] = virtual_micropython
    program_folder = main_path[: main_path.rfind("/") + 1]
    for folder in (program_folder + "lib", _MISSING_FOLDER):
        if folder not in sys.path:
            sys.path.append(folder)

    folder = program_folder + "virtual"
    try:
        names = sorted(name[:-3] for name in os.listdir(folder) if name.endswith(".py"))
    except OSError:
        return
    if folder not in sys.path:
        sys.path.insert(0, folder)
    for name in names:
        if name in sys.modules or _is_built_in(name):
            _replace(name)
    if "virtual_board" in names:
        __import__("virtual_board")


def missing(what: str, remedy: str) -> str:
    return "the virtual board has no %s. To supply it, %s beside main.py" % (what, remedy)


def missing_module(name: str) -> ImportError:
    return ImportError(missing("module '%s'" % name, "write virtual/%s.py" % name))


def _is_built_in(name: str) -> bool:
    path = sys.path[:]
    sys.path[:] = []
    try:
        __import__(name)
    except ImportError:
        return False
    finally:
        sys.path[:] = path
    return True


def _replace(name: str) -> None:
    # Under a name of its own, the new module can still import the one that it replaces.
    module = getattr(__import__("virtual." + name), name)
    sys.modules[name] = sys.modules["u" + name] = module
