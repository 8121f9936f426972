"""Sketches that use firmware/c as a library, built by Arduino's builder and run on simavr's Uno."""

import shutil
from pathlib import Path

import pytest

from holter_hil import Bench, run
from support import holter

from .toolchains import AGENT, AVR, exec_port, tool

HARDWARE = Path("/usr/share/arduino/hardware")
BUILDER = ["arduino-builder", "-compile", "-fqbn", "arduino:avr:uno", "-tools", "/usr/bin"]
BUILDER += ["-hardware", HARDWARE, "-hardware", "/usr/share/arduino-builder"]
# Debian's Arduino core needs this macro, which Debian's avr-g++ does not define.
BUILDER += ["-prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"]
LAMP = AGENT / "examples" / "Lamp"


@pytest.fixture(scope="module")
def upload(tmp_path_factory):
    """A function that builds a sketch, and returns the port of an Uno that runs it."""
    if not (HARDWARE.exists() and Path("/usr/include/simavr").exists()):
        pytest.skip("needs Debian's arduino-core-avr and libsimavr-dev")
    folder = tmp_path_factory.mktemp("arduino")
    shutil.copytree(AGENT, folder / "libraries" / "Holter")
    (folder / "cache").mkdir()
    tool("gcc", AVR / "run_uno.c", "-lsimavr", "-lelf", "-o", folder / "run_uno")

    def build(sketch):
        built = tmp_path_factory.mktemp("built")
        places = ["-libraries", folder / "libraries", "-build-cache", folder / "cache"]
        tool(*BUILDER, *places, "-build-path", built, sketch)
        return exec_port(folder / "run_uno", built / f"{sketch.name}.elf")

    return build


def test_the_example_sketch_passes_its_model(upload, tmp_path):
    port = upload(LAMP / "Lamp.ino")
    bench = Bench(timeout_s=20)
    result = run(LAMP / "model.toml", port, tmp_path / "lamp.holter", uses=20, seed=1, bench=bench)
    assert (result.uses.total, result.uses.incomplete, result.failures) == (20, 0, 0)
    assert (result.builds, result.link.lost, result.link.corrupt_frames) == (("lamp-1",), 0, 0)


def test_the_example_has_the_header_of_its_model(tmp_path):
    holter("model", LAMP / "model.toml", "--write", tmp_path / "model.h")
    assert (LAMP / "model.h").read_text() == (tmp_path / "model.h").read_text()


def test_the_kettle_passes_as_a_sketch_but_for_one_planted_crash(upload, kettle, tmp_path):
    """An int has 16 bits here, and the watchdog does the reset."""
    sketch = tmp_path / "Kettle"
    sketch.mkdir()
    for source in (AVR / "Kettle.ino", kettle.folder / "kettle.h", kettle.folder / "model.h"):
        shutil.copy(source, sketch)
    firmware = (kettle.folder / "kettle.c").read_text().replace("pour();", "crash_once(); pour();")
    (sketch / "kettle.c").write_text("void crash_once(void);\n" + firmware)
    result = kettle.run(upload(sketch / "Kettle.ino"), tmp_path / "kettle.holter", uses=20)
    assert (result.failures, result.uses.failed, result.link.reboots) == (1, 1, 1)
    assert "no cup at 0x00012345" in result.failure_details[0].message
