"""What is special to the compiled agent. The other tests run it too, through `on_each_form`."""

import ast
import builtins
import re
import symtable

import pytest

from agent_forms import FORMS, on_each_form, puppet_of
from holter.evidence.events import Explained, Failed, Transition
from holter_hil.deploying.bundle import agent_sources, with_agent
from holter_hil.deploying.linking import link_agent, new_attribute_names
from lockstep import NAMES
from support import ROOT

VERSION_6_3 = 6 | 3 << 8
ARMV6M, ARMV7EMSP, XTENSAWIN, RV32IMC = 4, 7, 10, 11


@pytest.mark.parametrize(
    ("processor", "made_for"),
    [(0, 0), (ARMV6M, ARMV6M), (ARMV7EMSP, ARMV6M), (XTENSAWIN, 0), (RV32IMC | 1 << 6, 0)],
)
def test_native_code_goes_only_to_a_processor_whose_code_is_tested(processor, made_for):
    files = with_agent({}, False, board_mpy=VERSION_6_3 | processor << 10)
    assert files["holter_agent.mpy"][2] >> 2 == made_for  # the header's third byte


@pytest.mark.parametrize("board_mpy", [0, 5, 6, 6 | 2 << 8 | ARMV6M << 10, 7 | 3 << 8])
def test_a_board_of_another_version_gets_the_source(board_mpy):
    names = {path.name for path in (ROOT / "firmware").glob("holter_*.py")}
    assert with_agent({}, False, board_mpy=board_mpy).keys() == names


@on_each_form
def test_a_traceback_gives_the_agents_own_lines(device):
    device.attach("on_stimulus=lambda name, data: agent.response(name, None)")
    device.order(1)
    text = device.run("""
from holter_exit import _traceback
try: agent.poll()
except TypeError as error: result = _traceback(error).decode()
""")
    lines = (ROOT / "firmware" / "holter_agent.py").read_text().splitlines()
    frames = re.findall(r'holter_agent\.py", line (\d+), in (\w+)', text)
    assert [(name, lines[int(line) - 1].strip().split("(")[0]) for line, name in frames] == [
        ("poll", "self._serve"),
        ("_serve", "self._on_stimulus"),
        ("response", "self._put"),
    ]


@on_each_form
def test_a_subclass_keeps_its_methods_and_may_be_made_after_a_refusal(device):
    device.run("Agent(uart, capacity=5)", raises="ValueError")
    device.run(f"""
class Counting(Agent):
    count = 0
    def transition(self, stimulus, state):
        self.count += 1
        super().transition(stimulus, state)
agent = Counting(uart, {NAMES})
agent.transition("press", "On")
""")
    device.settle()
    assert device.run("result = agent.count") == len(device.host.of(Transition)) == 1


@on_each_form
def test_the_program_may_change_its_folder_before_it_makes_the_agent(device):
    device.run("import sys; sys.path[:] = ['elsewhere']")
    assert device.attach().sender.ready


@on_each_form
def test_an_exception_in_a_task_is_one_failure(device):
    host = device.attach()
    device.run("""
import sys
class Asyncio:
    handler = None
    get_event_loop = lambda: Asyncio
    get_exception_handler = lambda: None
    default_exception_handler = lambda loop, context: None
    sleep_ms = lambda period_ms: [period_ms]
    def set_exception_handler(handler): Asyncio.handler = handler
sys.modules["asyncio"] = Asyncio
from holter_async import serve
task = serve(agent)
next(task)
Asyncio.handler(Asyncio, {"exception": OSError(5)})
next(task)
""")
    assert len(host.of(Failed)) == 1
    assert b"OSError" in b"".join(event.text for event in host.of(Explained))


def test_compiling_adds_no_allocation_to_sending(tmp_path):
    allocated = set()
    for form in FORMS:
        with puppet_of(form, tmp_path) as device:
            device.attach()
            device.run("""
import micropython
def send():
    before = micropython.mem_total()
    numbers = agent._events_frame(agent.pending())
    return micropython.mem_total() - before, len(numbers)
for _ in range(20): agent.transition("press", "On")
""")
            allocated.add(tuple(device.run("result = send()")))
    ((_, numbers),) = allocated
    assert numbers == 2 + 3 * 20


def test_no_private_function_is_called_with_keywords_since_its_parameters_are_renamed():
    nodes = [node for text in agent_sources().values() for node in ast.walk(ast.parse(text))]
    called = [ast.unparse(node.func) for node in nodes if getattr(node, "keywords", None)]
    assert not [name for name in called if re.match("_[^_]", name.rpartition(".")[2])]


def test_firmware_that_is_not_compiled_reads_no_attribute_that_is_renamed():
    renamed = new_attribute_names(agent_sources()).keys()
    folders = [ROOT / "firmware" / "fixture", ROOT / "firmware" / "pacemaker", ROOT / "examples"]
    for path in (path for folder in folders for path in folder.rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {each.attr for each in attributes if isinstance(each.ctx, ast.Store)}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        assert not ({each.attr for each in attributes} - own) & renamed, path


@pytest.mark.parametrize("native", [False, True])
def test_the_linked_modules_use_no_name_that_they_lack(native):
    """Some, such as those for another port's reset causes, are reached by no other test."""
    for name, text in link_agent(agent_sources(), native).items():
        module = symtable.symtable(text, name, "exec")
        defined = {each.get_name() for each in module.get_symbols() if each.is_local()}
        scopes, used = [module], set()
        for scope in scopes:  # which grows meanwhile
            scopes += scope.get_children()
            used |= {each.get_name() for each in scope.get_symbols() if each.is_global()}
        assert used - defined - set(dir(builtins)) <= {"micropython"}, name  # for the decorator


def test_two_modules_may_not_define_one_name():
    sources = agent_sources()
    sources["holter_ring"] += "\ndef _check(): pass"
    with pytest.raises(RuntimeError, match="_check has two definitions"):
        link_agent(sources, native=False)
