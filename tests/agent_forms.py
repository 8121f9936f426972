"""The agent on the Unix port in each form that a board may get: source, bytecode or native code."""

import contextlib
import functools
import re
import subprocess
import sys

import pytest

from holter_hil.deploying.bundle import agent_sources, with_agent
from holter_hil.deploying.linking import new_attribute_names
from lockstep import Lockstep, micropython_puppet

FORMS = ("source", "bytecode", "native")
on_each_form = pytest.mark.parametrize("device", FORMS, indirect=True)
_VERSION_BITS = 0x3FF  # of `_mpy`, below those that name the processor


@functools.cache
def compiled_files(form):
    code = "import sys; print(sys.implementation._mpy)"
    mpy = int(subprocess.check_output([sys.executable, "-m", "micropython_unix", "-c", code]))
    files = with_agent({}, False, board_mpy=mpy if form == "native" else mpy & _VERSION_BITS)
    assert "holter_agent.mpy" in files
    return files


def write_compiled(form, folder):
    folder.mkdir()
    for name, content in compiled_files(form).items():
        (folder / name).write_bytes(content)
    return folder


@functools.cache
def _attribute_names():
    return new_attribute_names(agent_sources())


class _CompiledLockstep(Lockstep):
    """Lets a test reach private attributes by the names that they have in the source."""

    def exchange(self, source, incoming):
        names = _attribute_names()
        renamed = re.sub(r"(?<=\.)_\w+", lambda found: names.get(found[0], found[0]), source)
        return super().exchange(renamed, incoming)


@contextlib.contextmanager
def puppet_of(form, folder):
    if form == "source":
        with micropython_puppet() as process:
            yield Lockstep(process)
    else:
        with micropython_puppet(write_compiled(form, folder / form)) as process:
            yield _CompiledLockstep(process)
