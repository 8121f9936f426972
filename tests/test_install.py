"""Installed outside the checkout, the demo runs: the package holds firmware, model and all."""

import json
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from support import ROOT

PARTS = ("host", "hil", "firmware", "pyproject.toml", "README.md", ".gitignore")


def call(*command, cwd=None):
    done = subprocess.run([*map(str, command)], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    folder.mkdir()
    for part in PARTS:
        (shutil.copytree if (ROOT / part).is_dir() else shutil.copy)(ROOT / part, folder / part)
    return folder


def wheel(source):
    # By way of the source archive, so that it is shown to be whole too.
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", source.parent, source)
    return next(source.parent.glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("needs git")
    author = ("-c", "user.name=Holter", "-c", "user.email=holter@example.invalid")
    for arguments in (("init",), ("add", "."), (*author, "commit", "-m", "All")):
        call("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_the_demo_runs_when_installed(package, source, tmp_path):
    venv.create(tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    # Borrow the dependencies, so as to need no network. The checkout is not on these paths.
    packages = call(python, "-c", "import site; print(site.getsitepackages()[0])").strip()
    with open(f"{packages}/borrowed.pth", "w") as file:
        file.write("\n".join(site.getsitepackages()))
    options = ("--no-deps", "--no-build-isolation", "--ignore-installed")
    call(python, "-m", "pip", "install", *options, package(source))
    shutil.rmtree(source)

    where = "import holter_hil.firmware_files as f; print(f.PACEMAKER_MAIN)"
    assert call(python, "-c", where, cwd=tmp_path).startswith(packages)
    installed = Path(packages, "holter_hil", "firmware", "c")
    for name in ("holter.c", "holter.h"):
        assert (installed / name).read_bytes() == (ROOT / "firmware" / "c" / name).read_bytes()
    demo = ("demo", "--uses", "5", "--json")
    figures = json.loads(call(python.with_name("holter"), *demo, cwd=tmp_path))
    assert figures["uses"] == {"total": 5, "failed": 0, "incomplete": 0}
