"""`holter doctor` on real firmware, with a real machine.reset()."""

from holter_hil.deploying.repl import open_repl
from holter_hil.doctor import examination

MAIN = b"import microbit\nwhile True:\n print('tick')\n microbit.sleep(50)\n"


def test_the_board_is_named_and_reset_and_keeps_its_files(microbit, monkeypatch):
    monkeypatch.setattr(examination, "_LISTEN_S", 0.5)
    monkeypatch.setattr(examination, "_LINES", 10)
    with open_repl(microbit, 115200) as repl:
        repl.write("main.py", MAIN)
        repl.restart()
    found = examination.examine(microbit, 115200)
    assert (found.platform, found.was_running, found.left) == ("microbit", True, "program")
    assert "nRF51822" in found.board
    assert 8000 < found.heap_free_bytes < found.heap_bytes < 16 * 1024  # which is all of its RAM
    assert (found.link.lost, found.warnings) == (0, [])
    assert [reset.result for reset in found.resets] == ["reset"] * 2 + ["not available"] * 2
    with open_repl(microbit, 115200) as repl:
        assert repl.sizes() == {"main.py": len(MAIN)}
        assert repl.holds("main.py", MAIN)
