"""Reading a wiring file, and its mistakes, which are all found before a run."""

import random

import pytest

import holter_hil
from holter import InputError
from holter_hil.probe import Action
from holter_hil.wiring.build import build_of
from holter_hil.wiring.read import parse_wiring, read_wiring

WIRING = """\
settle = "50ms"
rest = { 14 = 1 }

[stimuli]
press = [{ pin = 14, level = 0, bounce = "2ms" }, { wait = "80ms" }, { pin = 14, level = "open" }]
warm = [{ adc = 26, millivolts = "data[0] * 10" }, { send = "{{T}} {data[0] + 1}\\r\\n" }]

[responses]
lamp = { pin = "LED" }
fan = { duty = 16 }

[fixture]
14 = 2
reset = 3
"""
MODEL = """\
start = "Off"
arcs = [
  { from = "Off", stimulus = "press", to = "On", expect = { lamp = 1 } },
  { from = "On", stimulus = "warm", to = "Hot", data = "c", expect = { fan = [40, 60] } },
  { from = "Hot", stimulus = "cool", to = "Off", after = ["1s", "2s"], expect = { fan = 0 } },
]
data.c = [{ class = "any", values = [{ min = 0, max = 300 }] }]
"""


def test_a_stimulus_becomes_timed_actions():
    wiring = parse_wiring(WIRING, "w.toml")
    *bounce, release = wiring.actions("press", ())
    assert [action.value for action in bounce] == [0, 1, 0]
    assert (bounce[0].offset_us, bounce[-1].offset_us) == (0, 2000)
    assert release == Action(82_000, "level", 14, None)
    assert wiring.actions("warm", (25,)) == [
        Action(0, "millivolts", 26, 250),
        Action(0, "send", None, b"{T} 26\r\n"),
    ]
    assert (wiring.fixture, wiring.fixture_reset) == ({14: 2}, 3)


def test_the_hash_follows_the_meaning_alone(tmp_path):
    digest = parse_wiring(WIRING, "").digest
    saved = WIRING.replace('"50ms"', '"0.05s" # é').replace("14 = 2", "14 = 9")
    (tmp_path / "w.toml").write_text(saved, encoding="utf-16", newline="\r\n")
    assert read_wiring(tmp_path / "w.toml").digest == digest
    for old, new in [("50ms", "51ms"), ("2ms", "0ms"), ("= 16", "= 17"), ("14 = 1", "14 = 0")]:
        assert parse_wiring(WIRING.replace(old, new), "").digest != digest


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("press =", "pres =", r"w.toml:5: the model has no stimulus 'pres'.*'press'"),
        ("press =", "cool = []\npress =", r"w.toml:5: 'cool' has 'after'"),
        ("fan = { d", "fans = { d", r"w.toml:10: no arc .* 'fans'"),
        ("warm = [", "# [", r"w.toml:4: the model has the stimulus 'warm'"),
        ("fan = { d", "# ", r"w.toml:8: the model has the response 'fan'"),
        ("adc = 26", "adc = 16", r"w.toml:6: pin 16 is an output, measured as 'fan'"),
        ("14 = 1", "LED = 1", r"w.toml:2: pin LED is an output"),
        ("duty = 16", 'duty = "LED"', r"w.toml:10: pin LED is already measured"),
        ("duty = 16", "pin = 16", r"w.toml:10: 'fan' is measured as a level"),
        ("lamp = 1", "lamp = true", r"w.toml:9: .* must say which it expects"),
        ("level = 0", "level = 2", r"w.toml:5: .* from 0 to 1, not 2"),
        ("level = 0", "lvl = 0", r"w.toml:5: .*unknown key 'lvl'"),
        ('"80ms"', "80", r"w.toml:5: .*with its unit"),
        ("data[0] * 10", "data[1]", r"w.toml:6: .*there is no data\[1\]"),
        ("data[0] * 10", "data[0] - 1", r"w.toml:6: warm with data \[0\]: .*not -1"),
        ("data[0] * 10", "__import__('os')", r"w.toml:6: .*cannot be read"),
        ("data[0] + 1", "data.__class__", r"w.toml:6: .*write it twice"),
        ("reset = 3", "reset = 2", r"w.toml:13: the fixture's pin 2 is already joined"),
        ('settle = "50ms"', "version = 2", r"w.toml:1: .*upgrade Holter"),
        (", expect = { fan = 0 }", ", expect = {}", r"m.toml: .*nothing shows when Hot --cool"),
        ("fan = 0 }", "fan = [0, 40] }", r"m.toml: .*may already be as it expects"),
        (
            "expect = { lamp = 1 } },",
            'expect = { lamp = 1 }, probability = 0.5 },\n{ from = "Off", stimulus = "press",'
            ' to = "Off", probability = 0.5, expect = { fan = 0 } },',
            r"m.toml: with no agent, nothing tells Off --press--> On from",
        ),
    ],
)
def test_a_mistake_is_named_before_the_port_is_opened(tmp_path, old, new, message):
    assert (WIRING + MODEL).count(old) == 1
    (tmp_path / "w.toml").write_text(WIRING.replace(old, new))
    (tmp_path / "m.toml").write_text(MODEL.replace(old, new))
    port, out = str(tmp_path / "no port"), tmp_path / "run.holter"
    with pytest.raises(InputError, match=message):
        holter_hil.run(tmp_path / "m.toml", port, out, wiring=tmp_path / "w.toml", no_agent=True)
    assert not out.exists()


def test_a_mangled_file_is_read_or_refused_with_its_name():
    generator, refused = random.Random(1), 0
    pieces = ["[]", "{}", "true", "1.5", "-1", '""', '"{"', "[[1]]", "2024-01-01", "9" * 30, "nan"]
    words = WIRING.split(" ")
    for _ in range(600):
        mangled = words[:]
        index = generator.randrange(len(words))
        mangled[index] = generator.choice(pieces + words) + "," * words[index].endswith(",")
        try:
            assert len(parse_wiring(" ".join(mangled), "w.toml").digest) == 8
        except InputError as error:
            refused += str(error).startswith("w.toml")
    assert refused > 400


def test_a_build_is_named_by_the_files_that_the_program_may_load(tmp_path):
    files = {
        "main.py": "import helper",
        "helper.py": "from drivers import dht; open('limits.json')",
        "lib/drivers/dht.py": "",
        "limits.json": "{}",
        "test_fan.py": "",
        "fan.holter": "",
    }
    (tmp_path / "lib" / "drivers").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    changed = []
    for name, text in files.items():
        before = build_of(tmp_path / "main.py")
        (tmp_path / name).write_text(text + " ")
        changed += [name] * (build_of(tmp_path / "main.py") != before)
    assert changed == list(files)[:4]
