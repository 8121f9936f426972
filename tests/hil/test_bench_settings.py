"""What a recording's header says of its oracle."""

import functools
import hashlib
from pathlib import Path

import pytest

from door import MODEL, door_board
from holter.live.folder import named_ports
from holter.recording.file import RecordingReader
from holter.recording.settings import Settings
from holter_hil import Bench, run
from holter_hil.bench import load_bench
from holter_hil.bench_settings import bench_settings

FUNCTION = b"def oracle(reply):\n    pass\n"
OBJECT = b"class Check:\n    def __call__(self, reply):\n        pass\noracle = Check()\n"


def lenient(reply, margin=0):
    return None


@pytest.mark.parametrize("source", [FUNCTION, OBJECT])
@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_a_bench_file_is_named_and_hashed_whatever_its_line_ends(tmp_path, source, line_end):
    path = tmp_path / "checks.py"
    path.write_bytes(source.replace(b"\n", line_end))
    settings = bench_settings(load_bench(path, 1), "auto", Settings()).to_dict()
    assert settings["oracle_name"] == "checks.py"
    assert settings["oracle_sha256"] == hashlib.sha256(source).hexdigest()


def test_an_oracle_with_no_source_has_a_name_and_no_hash():
    settings = bench_settings(Bench(print), "auto", Settings()).to_dict()
    assert settings["oracle_name"] == "builtins.print"
    assert "oracle_sha256" not in settings


def test_each_board_records_its_own_oracle_or_none(tmp_path):
    benches = [Bench(functools.partial(lenient, margin=1)), Bench()]
    with door_board() as first, door_board() as second:
        ports = [first.port, second.port]
        run(MODEL, ports, tmp_path, uses=2, bench=benches)
    paths = [tmp_path / f"{name}.holter" for name in named_ports(ports)]
    checked, unchecked = (RecordingReader(path).header.settings.to_dict() for path in paths)
    assert checked["oracle_name"] == f"{__name__}.lenient"
    assert checked["oracle_sha256"] == hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
    assert not {"oracle_name", "oracle_sha256"} & unchecked.keys()
