"""The manual is true: its tutorial and code run, its commands parse, and its links lead somewhere.

```console blocks are run, and `...` in their output stands for anything. ```diff blocks edit the
tutorial's firmware, and a block that begins `# NAME` is a file of the tutorial.
```usage blocks are synopses, which are compared with the real commands.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import serial
import typer

import holter
import holter_hil
from holter.sources.text.rules import read_rules
from holter_cli.main import app_of, main
from holter_cli.status import Status
from holter_hil.template import write_bench
from holter_hil.wiring.read import read_wiring
from support import ROOT

DOCS = ROOT / "docs"
TEMPLATE = ROOT / "hil" / "holter_hil" / "template" / "README.md.txt"
PAGES = [ROOT / "README.md", TEMPLATE, *sorted(DOCS.glob("*.md"))]
GROUP = typer.main.get_command(app_of())
COMMANDS = {name: GROUP.get_command(None, name) for name in GROUP.list_commands(None)}
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")

# The Python of these pages is run by the tests of what it shows.
RUN_ELSEWHERE = {"agent.md", "certification.md", "python-api.md", "recordings.md"}
# Code that imports `machine` or the agent's modules is firmware, and is run on a virtual board.
FIRMWARE = re.compile(r"^(from|import) (machine|holter_(?!hil|cli))", re.M)


def text(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return FENCE.sub("", text(page))


def blocks(*languages, without=()):
    return [
        pytest.param(page.name, language, code, id=f"{page.name}-{language}")
        for page in PAGES
        for language, code in FENCE.findall(text(page))
        if language in languages and page.name not in without
    ]


def options(command):
    return [each for each in command.params if each.opts[0].startswith("--")]


def flags(command):
    return {flag for option in options(command) for flag in option.opts}


each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_session(session, capsys, monkeypatch):
    """Run each `$` line, and match what follows it. A status other than 0 must be shown."""
    status = 0
    for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", session, re.M):
        program, *arguments = shlex.split(line)
        if line == "echo $?":
            printed, status = str(status), 0
        elif program == "cd":
            monkeypatch.chdir(*arguments)
            printed = ""
        else:
            assert (program, status) == ("holter", 0)
            with pytest.raises(SystemExit) as ended:
                main(arguments)
            printed, status = capsys.readouterr().out, int(ended.value.code or 0)
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
        assert re.fullmatch(pattern, " ".join(printed.split())), f"{line}\n{printed}"
    assert status == 0


def test_the_tutorial_prints_what_it_says(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, code in FENCE.findall(text(DOCS / "tutorial.md")):
        if language == "diff":
            old, new = (line[1:] for line in code.splitlines())
            firmware = text(Path("main.py"))
            assert firmware.count(old) == 1
            Path("main.py").write_text(firmware.replace(old, new), encoding="utf-8")
        elif language == "console":
            run_session(code, capsys, monkeypatch)
        else:
            Path(re.match(r"# (\S+)\n", code)[1]).write_text(code, encoding="utf-8")
    assert "kettle-1.1" in text(Path("release.html"))


@each_page
def test_commands_parse(page):
    code = "".join(code for language, code in FENCE.findall(text(page)) if language != "usage")
    for line in re.findall(r"(?:^|\$ |run: |bin/)holter (.*)", code.replace("\\\n", ""), re.M):
        name, *arguments = shlex.split(line.replace("--use N", "--use 1"), comments=True)
        COMMANDS[name].make_context(name, arguments)
    # In a sentence, a command may lack its arguments.
    for name, rest in re.findall(r"`holter ([a-z]+)([^`]*)`", prose(page)):
        assert set(FLAG.findall(rest)) <= flags(COMMANDS[name]) | {"--help"}


def test_the_reference_has_every_command_flag_default_and_status():
    sections = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", text(DOCS / "commands.md"), re.M))
    statuses = re.findall(r"^\| (\d+) \|", sections.pop("Exit statuses"), re.M)
    assert list(map(int, statuses)) == list(Status)
    shared = flag_rows(sections.pop("Shared flags"))
    assert list(sections) == list(COMMANDS)
    assert set(shared) <= set().union(*map(flags, COMMANDS.values()))
    for name, command in COMMANDS.items():
        ((_, usage),) = FENCE.findall(sections[name])
        own = flag_rows(sections[name])
        assert set(own) <= set(FLAG.findall(usage)) == flags(command), name
        for option in options(command):
            flag = option.opts[0]
            row = (shared | own)[flag]
            assert option.required != bool(re.search(rf"\[{flag}[ \]]", usage)), (name, flag)
            if option.default:
                assert f"`{getattr(option.default, 'value', option.default)}`" in row, (name, flag)


def flag_rows(section):
    return dict(re.findall(r"^\| `(--[a-z-]+)(.*)", section, re.M))


@pytest.fixture(scope="module")
def files_shown(tmp_path_factory):
    """The files that the pages' code takes for granted."""
    folder = tmp_path_factory.mktemp("manual")
    write_bench(folder)
    night = folder / "night.holter"
    holter_hil.run(folder / "model.toml", f"virtual:{folder / 'main.py'}", night, uses=3, seed=1)
    holter.export(night, folder / "tables")
    kettle = next(code for kind, code in FENCE.findall(text(DOCS / "models.md")) if kind == "toml")
    (folder / "kettle.toml").write_text(kettle, encoding="utf-8")
    (folder / "Lock.tml").write_text('model Lock [Enter] "right" [Exit] "wrong" [Exit] end')
    return folder


@pytest.fixture
def among_files(files_shown, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files_shown, tmp_path / "work"))


@pytest.mark.parametrize(("page", "_", "code"), blocks("python", without=RUN_ELSEWHERE))
def test_python_runs(page, _, code, among_files, monkeypatch):
    if FIRMWARE.search(code):
        # Again and again, since opening the port drops what was printed before.
        ending = "import time\nwhile True:\n    print('all run')\n    time.sleep_ms(50)\n"
        Path("main.py").write_text(code + ending)
        with (
            holter_hil.VirtualBoard(Path("main.py")) as board,
            serial.serial_for_url(board.port, timeout=20) as port,
        ):
            assert b"all run" in port.read_until(b"all run")
    else:
        monkeypatch.setattr(holter_hil, "current_port", lambda: "id:E661A4")
        exec(code, {})


@pytest.mark.parametrize(("page", "language", "code"), blocks("toml", "csv", "tml"))
def test_files_are_read(page, language, code, among_files):
    path = Path(f"shown.{language}")
    path.write_text(code, encoding="utf-8")
    read = {"system.md": holter.redundancy, "inputs.md": holter.inputs}.get(page, holter.read_model)
    read = read_rules if "lines = [" in code else read
    (read_wiring if "[stimuli]" in code else read)(path)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    found = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), target


def test_the_readme_lists_every_page():
    listed = {target for target, _ in links(ROOT / "README.md")}
    assert {page.resolve() for page in DOCS.glob("*.md")} <= listed
