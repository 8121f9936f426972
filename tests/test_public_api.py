"""What is public is what the manual lists and tests/data/public_api.txt pins.

A line may be added to that file, a signature may gain an argument that has a default, and a list of
keys, columns or fields may gain one. Nothing else in it may change once it has been released.
test_json_page.py checks its `keys`, and test_samples.py the keys of the files that users write.
"""

import ast
import csv
import importlib
import inspect
import json
import re
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
import typer

import holter
from holter.assess.admission import LeftOut
from holter_cli.main import app_of, main
from holter_cli.status import Status
from holter_hil.pytest_plugin import Certify, pytest_addoption
from pins import pinned
from support import ROOT

DATA = ROOT / "tests" / "data"
DOOR = DATA / "recordings" / "door_v1.holter"
PAGE = (ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## `([\w.]+)`\n(.*?)(?=^## |\Z)", PAGE, re.MULTILINE | re.DOTALL))
PACKAGES = ["holter", "holter_hil", "holter_hil.pacemaker"]
MADE_BY_USERS = {"Arc", "Bench", "Finding", "Observer", "PacemakerOracle", "VirtualBoard"}
# The agent is spread over modules, to fit small boards.
AGENT = {
    "holter_agent": "Agent MINOR MARGINAL CRITICAL CATASTROPHIC",
    "holter_async": "serve",
    "holter_journal": "JournalAgent",
    "holter_ring": "Ring",
    "holter_trace": "Trace",
}
JSON_COMMANDS = {
    "analyze": [DOOR, "--reliability", "0.5"],
    "model": [DATA / "examples" / "five_state.csv"],
    "growth": ["gaps.csv"],
    "system": [DATA / "examples" / "tmr_rates.csv", "--down", "down"],
}


def signature(function):
    """Leave out the annotations, which may name what is not public."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    text = str(inspect.Signature(parameters))
    return re.sub(r"<function .*?0x\w+>|<factory>|Bench\(.*?\)", "...", text)


def listed(package):
    """Return each name of the manual, with the attributes in the last column of its row."""
    rows = re.findall(r"^\| `(\w+)` \|[^|]*\|(.*)", SECTIONS[package], re.MULTILINE)
    return {name: re.findall(r"`(\w+)(?:\(.*?\))?`", attributes) for name, attributes in rows}


def python_lines():
    for package in PACKAGES:
        for name, attributes in sorted(listed(package).items()):
            found = getattr(importlib.import_module(package), name)
            is_called = inspect.isfunction(found) or name in MADE_BY_USERS
            yield f"{package}.{name}{signature(found) if is_called else ''}"
            for attribute in sorted(attributes):
                member = getattr(found, attribute, None)
                declared = attribute in inspect.get_annotations(found) or hasattr(found, attribute)
                assert declared or f"self.{attribute}:" in inspect.getsource(found), attribute
                arguments = signature(member) if inspect.isfunction(member) else ""
                yield f"{package}.{name}.{attribute}{arguments}"
    yield f"certify{signature(Certify.__call__)}"


def agent_lines():
    for module, names in AGENT.items():
        tree = ast.parse((ROOT / "firmware" / f"{module}.py").read_text(encoding="utf-8"))
        for node in tree.body:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) in names.split():
                yield f"{module}.{ast.unparse(node)}"
            elif getattr(node, "name", None) in names.split():
                yield from definitions(node, "holter_agent" if node.name == "Ring" else module)


def definitions(node, owner):
    if isinstance(node, ast.ClassDef):
        name = "Agent" if node.name == "Ring" else node.name  # which inherits from it
        for method in node.body:
            called = getattr(method, "name", "_")
            if not called.startswith("_") or (called == "__init__" and node.name != "Ring"):
                yield from definitions(method, f"{owner}.{name}")
        return
    for argument in ast.walk(node.args):
        argument.annotation = None
    yield f"{owner}.{node.name}({ast.unparse(node.args)})"


def command_lines():
    group = typer.main.get_command(app_of())
    for name in sorted(group.list_commands(None)):
        command = group.get_command(None, name)
        yield name
        flags = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
        yield from (f"{name} {flag}" for flag in sorted(flags) if flag.startswith("-"))


def status_lines():
    return (f"{status.value} {status.name}" for status in Status)


def left_out_lines():
    return (reason.value for reason in LeftOut)


def pytest_lines():
    flags = []
    group = SimpleNamespace(addoption=lambda flag, **_: flags.append(flag))
    pytest_addoption(SimpleNamespace(getgroup=lambda *_: group))
    return flags


def c_lines():
    """Give each macro and declaration. Fields stay in their order, on which C++ relies."""
    header = (ROOT / "firmware" / "c" / "holter.h").read_text(encoding="utf-8")
    code = re.sub(r"/\*.*?\*/|#ifdef __cplusplus.*?#endif", "", header, flags=re.DOTALL)
    yield from re.findall(r"^#(?:ifndef|define) HOLTER_(?!H$).*\S", code, re.MULTILINE)
    declarations = " ".join(re.sub(r"^#.*", "", code, flags=re.MULTILINE).split())
    yield from re.findall(r"\w[^;{]*(?:\{.*?\})?;", declarations)


def has_key(found, path):
    """`*` stands for every name or item, of which there must be some."""
    if not path:
        return True
    if path[0] == "*":
        parts = list(found.values()) if isinstance(found, dict) else found
        return bool(parts) and all(has_key(part, path[1:]) for part in parts)
    return path[0] in found and has_key(found[path[0]], path[1:])


@pytest.mark.parametrize("package", PACKAGES)
def test_public_names_are_those_of_the_manual(package):
    module = importlib.import_module(package)
    assert sorted(listed(package)) == sorted(module.__all__)
    assert all(getattr(module, name) is not None for name in listed(package))


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("python", python_lines),
        ("agent", agent_lines),
        ("c", c_lines),
        ("holter", command_lines),
        ("status", status_lines),
        ("left_out", left_out_lines),
        ("pytest", pytest_lines),
    ],
)
def test_names_signatures_and_flags_are_as_pinned(kind, lines):
    assert set(lines()) == set(pinned(kind))


def test_columns_and_junit_properties_are_as_pinned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recording = DATA / "recordings" / "plan_v3.holter"
    holter.export(recording, ".")
    with pytest.raises(SystemExit):
        main(["analyze", str(recording), "--history", "history.csv", "--junit", "junit.xml"])
    headings = {
        path.name: next(csv.reader(path.read_text(encoding="utf-8").splitlines()))
        for path in tmp_path.glob("*.csv")
    }
    assert {" ".join([name, *row]) for name, row in headings.items()} == set(pinned("columns"))
    properties = ElementTree.parse("junit.xml").iter("property")
    assert {each.get("name") for each in properties} == set(pinned("junit"))


@pytest.mark.parametrize("command", JSON_COMMANDS)
def test_json_has_the_pinned_keys(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gaps.csv").write_text("gap\n1\n2\n2\n5\n4\n9\n15\n30\n70\n")
    with pytest.raises(SystemExit):
        main([command, *map(str, JSON_COMMANDS[command]), "--json"])
    found, keys = json.loads(capsys.readouterr().out), pinned(f"json {command}")
    assert keys
    assert [key for key in keys if not has_key(found, key.split("."))] == []


def test_an_assessment_has_the_pinned_keys_as_attributes():
    assessment = holter.analyze(DOOR, reliability=0.5)
    for key in pinned("json analyze"):
        found = assessment
        for name in key.split("."):
            assert hasattr(found, name), key
            found = getattr(found, name)


def test_the_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert "program_AAT" in capsys.readouterr().out


def test_firmware_imports_nothing_of_the_host():
    """import-linter sees only packages, and firmware is flat modules."""
    host = re.compile(r"^\s*(?:from|import) holter(?:_hil|_cli)?\b", re.MULTILINE)
    sources = list((ROOT / "firmware").rglob("*.py"))
    assert sources
    assert [path for path in sources if host.search(path.read_text(encoding="utf-8"))] == []
