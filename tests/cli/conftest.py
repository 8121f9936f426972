import sys

import pytest

from holter_cli.main import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process and in a new folder, and check its status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])

    def call(*arguments, status=0):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert (ended.value.code or 0) == status, printed
        return printed

    return call
