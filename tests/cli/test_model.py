from pytest import approx
from typer.testing import CliRunner

from holter_cli.main import app_of
from support import EXAMPLES, holter, holter_json


def shown(path, *rows):
    path.write_text("\n".join(["from,stimulus,to,probability", *rows]))
    done = CliRunner().invoke(app_of(["model"]), ["model", str(path)], catch_exceptions=False)
    assert done.exit_code == 0
    return done


def test_json():
    found = holter_json("model", EXAMPLES / "parallel_arcs.csv")
    assert found["use_length"]["mean"] == approx(57 / 13)
    state = found["states"]["B"]
    figures = [state[key] for key in ("occupancy", "visits_per_use", "probability_per_use")]
    assert figures == approx([16 / 70, 16 / 13, 4 / 7])


def test_an_unknown_profile_is_bad_input():
    done = holter("model", EXAMPLES / "diamond.csv", "--profile", "night", status=2)
    assert "no profile 'night'" in done.stderr


def test_names_stay_text_and_warnings_go_to_stderr(tmp_path):
    done = shown(tmp_path / "m.csv", *(f"[red]A,s{n},\x1b[2JB,0.33" for n in range(3)))
    assert "[red]A --s0--> \\x1b[2JB" in done.stdout
    assert "rescaled" in done.stderr


def test_a_large_model_stays_short(tmp_path):
    done = shown(tmp_path / "m.csv", *(f"s{n},go{n},s{n + 1},1" for n in range(3000)))
    assert "Steps in a use: 3,000 on average" in done.stdout
    assert "--full" in done.stdout
    assert len(done.stdout.splitlines()) < 85
