"""Logs as evidence. Each expected count and time is that of the story which the test writes."""

import gzip
import random
import re
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

import holter
from holter.core.errors import InputError
from holter.judge import crash_text
from holter.model.unwritten import open_model
from holter.recording.evidence_builder import EvidenceBuilder
from holter.sources.text.log_source import LogSource
from holter.sources.text.platforms import WORDS, has_word
from holter.sources.text.rules import Rules
from holter_cli.main import main
from support import shared_data

PANIC = [
    "Guru Meditation Error: Core  1 panic'ed (LoadProhibited). Exception was unhandled.",
    "PC      : 0x400d15f1  PS      : 0x00060b30",
    "Backtrace: 0x400d15ee:0x3ffb21d0 0x400d1606:0x3ffb21f0",
    "Rebooting...",
]
WATCHDOG = "task_wdt: Task watchdog got triggered. The following tasks did not reset it in time:"


def boot(cause="SW_CPU_RESET", build="1.0"):
    return [
        "ets Jul 29 2019 12:21:46",
        f"rst:0xc ({cause}),boot:0x13 (SPI_FAST_FLASH_BOOT)",
        "I (27) boot: ESP-IDF v5.2 2nd stage bootloader",
        f"I (300) app_init: App version:      {build}",
    ]


def ticks(last_s, first_s=10, step_s=10, text="tick"):
    return [f"I ({s * 1000}) app: {text}" for s in range(first_s, last_s + 1, step_s)]


STORY = [*boot("POWERON_RESET"), *ticks(3600), *PANIC, *boot(), *ticks(1800)]
STORY += [*boot("TG1WDT_SYS_RESET"), *ticks(1800)]
STORY_RESULT = (7200, {"panic (LoadProhibited)": 1, "reset (TG1WDT_SYS_RESET)": 1})


def text_of(lines):
    return "".join(f"{line}\n" for line in lines)


def result(evidence):
    total = evidence.total()
    return round(total.real_ms / 1000), {g.kind: n for g, n in total.failures.items()}


def analysed(*paths):
    return result(holter.analyze(paths).evidence)


@pytest.fixture
def save(tmp_path):
    def write(lines, name="capture.log"):
        (tmp_path / name).write_bytes(lines if type(lines) is bytes else text_of(lines).encode())
        return tmp_path / name

    return write


def fed(pieces, rules=None, live=False):
    source = LogSource(rules and Rules(f"version = 1\nlines = [{rules}]", "r.toml"), live=live)
    builder = EvidenceBuilder(open_model(), "default", False, "", source)
    for host_ms, data in pieces:
        builder.tracker.take_events(source.feed(data, host_ms))
    return result(builder.finish())


@pytest.mark.parametrize(
    ("name", "failures"),
    [("esp32s3_four_boots", 3), ("esp32_panics", 3), ("mbed_hard_fault", 1), ("heating_putty", 0)],
)
def test_real_logs(name, failures):
    found = holter.analyze(shared_data(f"logs/{name}.log"))
    assert (found.failures, found.incidents) == (failures, failures)


def test_hours_causes_build_and_bound(save):
    found = holter.analyze(save(STORY))
    assert result(found.evidence) == STORY_RESULT
    assert found.builds == ("1.0",)
    assert found.mtbf_hours.lower == pytest.approx(2 * 2 / 12.592, rel=1e-3)  # chi-square, 6 df
    first, second = found.failure_details
    assert "I (3600000) app: tick\nGuru" in first.console
    assert "I (1800000) app: tick\nets" in second.console
    assert found.basis.from_text


def test_verdicts(save):
    path = save(STORY)
    assert holter.analyze(path, mtbf_hours=1000).verdict.result == "rejected"
    assert holter.analyze(path, mtbf_hours=0.001).verdict.result == "undecided"  # with no model
    assert holter.analyze(path, reliability=0.9999).verdict.result == "undecided"


ZEPHYR = "*** Booting Zephyr OS build v3.5.0 ***"
TRACEBACK = ["Traceback (most recent call last):", '  File "main.py", line 3, in <module>']
PLATFORMS = {
    "deep sleep": ([*boot(), *ticks(60), *boot("DEEPSLEEP_RESET"), *ticks(60)], 120, {}),
    "power-on": ([*boot(), *ticks(60), *boot("POWERON")], 60, {"reset (POWERON)": 1}),
    "port opened": ([*ticks(50, 50), *boot("POWERON"), *ticks(60)], 60, {}),
    "stutter": ([*boot("POWERON_RESET")[:2], *boot("RTCWDT_RTC_RESET"), *ticks(60)], 60, {}),
    "boot loop": (boot() * 4, 1, {"reset (SW_CPU_RESET)": 3}),
    "joined late": ([*ticks(9000, 8000), *boot()], 1000, {"reset (SW_CPU_RESET)": 1}),
    "new capture": (
        [*boot(), *ticks(60), "=~=~=~=~= PuTTY log 2025.04.12 18:04:50 =~=", *ticks(990, 900)],
        150,
        {},
    ),
    "watchdog, then a reset": (
        [*boot(), *ticks(60), f"E (60000) {WATCHDOG}", PANIC[2], *ticks(200, 70), *boot()],
        200,
        {"watchdog": 1, "reset (SW_CPU_RESET)": 1},
    ),
    "core dump": (
        [*boot(), *ticks(60), *PANIC[:3], *["f0VMRgEB" * 8] * 400, PANIC[3], *boot()],
        60,
        {"panic (LoadProhibited)": 1},
    ),
    "no banner": ([*ticks(600), *ticks(100)], 680, {"reset (its uptime went back)": 1}),
    "digit lost": ([*ticks(600), "I (6100) a: b", *ticks(700, 620)], 690, {}),
    "digit gained": ([*ticks(600), "I (61000000) a: b", *ticks(700, 620)], 690, {}),
    "wrap": ([f"I ({(2**32 + s * 1000) % 2**32}) a: b" for s in range(-50, 51)], 100, {}),
    "arduino": (
        [
            "[  1000][I][a.cpp:1] f(): x",
            "[ 31000][E][a.cpp:2] f(): y",
            "assert failed: f a.c:7 (p)",
        ],
        30,
        {"assert (a.c:7)": 1},
    ),
    "zephyr": (
        [
            *(ZEPHYR, "[01:00:00.000,000] <inf> a: b", "[01:00:00.001,000] <err> os: x"),
            "[01:00:00.002,000] <err> os: >>> ZEPHYR FATAL ERROR 2: Stack overflow on CPU 0",
            *("[01:00:00.003,000] <err> os: Halting system", ZEPHYR),
            *("[00:00:30.000,000] <inf> a: b", f"noise{ZEPHYR}"),
        ],
        3630,
        {"fatal error (Stack overflow)": 1, "reset (cause not known)": 1},
    ),
    "nuttx": (
        [
            *("NuttShell (NSH)", "[   50.000000] up", "[   50.100000] Current Version: NuttX 12"),
            *("[   50.100000] Assertion failed : at file: a.c:9 task: b", "NuttShell (NSH)"),
        ],
        50,
        {"assert (a.c:9)": 1},
    ),
    "micropython": (
        [
            *("MPY: soft reboot", *TRACEBACK, "KeyboardInterrupt: ", "MPY: soft reboot"),
            *(*TRACEBACK, "OSError: 5", "MicroPython v1.25.0 on 2025-04-15; x", "MPY: soft reboot"),
        ],
        0,
        {"traceback (OSError)": 1},
    ),
    "circuitpython": (
        [
            *("code.py output:", "Code stopped by auto-reload. Reloading soon.", "soft reboot"),
            *("code.py output:", *TRACEBACK, "ValueError: x", "Code done running.", "soft reboot"),
        ],
        0,
        {"traceback (ValueError)": 1},
    ),
}


@pytest.mark.parametrize("name", PLATFORMS)
def test_platforms(save, name):
    lines, seconds, failures = PLATFORMS[name]
    assert analysed(save(lines)) == (seconds, failures)


STAMPS = ["[%Y-%m-%d %H:%M:%S] ", "[%a %b %d %H:%M:%S.000 %Y] ", "%Y-%m-%d %H:%M:%S "]
STAMPS += ["%H:%M:%S.000 -> ", "[%H:%M:%S.000] "]


@pytest.mark.parametrize("form", STAMPS)
def test_stamps_pass_midnight_and_credit_no_leap_or_hang(save, form):
    def at(seconds, line):
        return (datetime(2025, 4, 12, 23, 50) + timedelta(seconds=seconds)).strftime(form) + line

    lines = [at(s, "tick") for s in [*range(1201), *range(4801, 4901), *range(2000, 2101)]]
    lines += [at(4000, line) for line in boot("RTCWDT_RTC_RESET")[:2]] + [at(4050, "tick")]
    assert analysed(save(lines)) == (1200 + 99 + 100 + 50, {"reset (RTCWDT_RTC_RESET)": 1})


SAVED = {
    "colour": lambda text: text.replace("I (", "\x1b[0;32mI (").replace("\n", "\x1b[0m\n").encode(),
    "line ends": lambda text: text.replace("k\n", "k\r").replace("\n", "\r\r\n").encode(),
    "noise": lambda text: text.encode().replace(b"ets", b"\xff\xfe\x00\x9c\x03ets"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_as_people_save_it(save, form):
    assert analysed(save(SAVED[form](text_of(STORY))).parent) == STORY_RESULT


def test_damaged_gzip_is_refused(save):
    with pytest.raises(InputError, match="cut short"):
        holter.analyze(save(gzip.compress(text_of(STORY).encode())[:-40], "a.log.gz"))


def test_rotation_in_mid_line(save):
    text = text_of(STORY).encode()
    cuts = [*range(0, len(text), len(text) // 11), len(text)]
    for age, (start, end) in enumerate(reversed(list(pairwise(cuts)))):
        data = text[start:end]
        name = f"a.log.{age}.gz" if age > 1 else "a.log.1" if age else "a.log"
        path = save(gzip.compress(data) if age > 1 else data, name)
    assert analysed(path.parent) == STORY_RESULT


@pytest.mark.parametrize("seed", range(8))
def test_overlaps_and_copies_count_once(save, seed):
    lines = [line.replace("tick", f"tick {n}") for n, line in enumerate(STORY)]
    text, draw = text_of(lines).encode(), random.Random(seed)
    first, second = draw.randrange(2000, 8000), draw.randrange(9000, 14_000)
    parts = [text[: first + 400], text[first : second + 400], text[second:]]
    parts += [text[first + 50 : first + 900], parts[1].replace(b"\n", b"\r\n")]
    draw.shuffle(parts)
    assert analysed(*(save(part, f"{n}.log") for n, part in enumerate(parts))) == STORY_RESULT


def test_devices_that_did_the_same_both_count(save):
    paths = [save([*STORY[:5], f"MAC {n}", *STORY[5:]], f"{n}.log") for n in range(2)]
    assert analysed(*paths) == (14_400, dict.fromkeys(STORY_RESULT[1], 2))


def test_other_files_earn_nothing(save):
    save(
        ["Notes", "We saw this:", "I (10) a: b", "I (3600000) a: b", PANIC[0], "Why?"], "notes.txt"
    )
    save([f"2025-04-12 10:{minute}:00 compiling" for minute in range(10, 50)], "build.log")
    save(b"\x00\x01\x02" * 500 + text_of(PANIC).encode(), "firmware.bin")
    found = holter.analyze(save(STORY).parent)
    assert result(found.evidence) == STORY_RESULT
    assert any("Passed over 3 files" in warning for warning in found.warnings)


def test_named_notes_are_no_log(save):
    notes = save(["We saw", "this:", "I (10) a: b", "I (3600000) a: b", "Why?"], "notes.txt")
    with pytest.raises(InputError, match="If it is a log"):
        holter.analyze(notes)


def test_a_certificate_needs_steps_and_survives_export(save, tmp_path):
    model = save(["from,stimulus,to,probability", "Shut,open,Open,1", "Open,close,Shut,1"], "m.csv")
    rules = save(["version = 1", r"lines = [{match = 'door (?P<to>\w+)'}]"], "r.toml")
    life = [f"I ({n * 60_000}) door {'Open' if n % 2 else 'Shut'}" for n in range(1, 601)]
    log = save([*boot(), *life, *PANIC, *boot(), *life])
    assert holter.analyze(log, model=model, mtbf_hours=1).verdict.result == "undecided"
    found = holter.analyze(log, model=model, rules=rules, mtbf_hours=1)
    assert found.verdict.result == "certified"
    assert found.evidence.total().passed_steps.total() == 1200
    holter.export(log, tmp_path / "out", model=model, rules=rules)
    again = holter.analyze(tmp_path / "out", model=model)
    assert result(again.evidence) == (72_000, {"panic (LoadProhibited)": 1})
    assert again.basis.from_text


def test_no_times_gives_counts_and_no_hours(save):
    found = holter.analyze(save([*boot()[:2], "hello", *PANIC] * 3), mtbf_hours=1000)
    assert (found.failures, found.mtbf_hours.lower, found.verdict.result) == (3, None, "undecided")


def test_planned_resets_by_rule():
    lines = [*boot(), *ticks(60), "OTA done", *boot(), "OTA done", *ticks(60), *boot()]
    lines += [*ticks(60), *boot("POWERON")]
    rules = "{match = 'OTA done|POWERON', planned_reset = true}"
    assert fed([(0, text_of(lines).encode())], rules) == (180, {"reset (SW_CPU_RESET)": 1})


def test_a_live_port_falls_back_on_the_hosts_clock():
    pieces = [(s * 1000, b"tick\n") for s in range(100)] + [(500_000, text_of(boot()[:2]).encode())]
    assert fed(pieces, live=True) == (99, {"reset (SW_CPU_RESET)": 1})


@pytest.mark.parametrize("seed", range(10))
def test_passing_over_text_changes_nothing(seed):
    draw = random.Random(seed)
    lines = [line for _ in range(6) for line in draw.choice([*PLATFORMS.values(), [STORY]])[0]]
    text = text_of(lines).encode()
    by_line = fed((0, line) for line in text.splitlines(keepends=True))
    assert fed([(0, text)]) == by_line
    assert fed((0, text[at : at + 1777]) for at in range(0, len(text), 1777)) == by_line


def test_every_crash_pattern_has_a_word():
    beginnings = (crash_text._Role.HEADING, crash_text._Role.DETAIL)
    for pattern in (each for each in crash_text._PATTERNS if each.role in beginnings):
        plain = pattern.regex.replace(r"\*{5}", "*****").replace("\\", "")
        assert any(word in plain for word in crash_text.CRASH_WORDS), pattern


def test_each_word_is_found_wherever_it_lies():
    assert not has_word("é" * 5000)
    for word in WORDS:
        assert all(has_word("é" * 5000 + "." * shift + word) for shift in range(4)), word


ERRORS = ["ERROR i2c", "error: no reply", "FATAL: flash", "<err> spi: busy", "[E] wifi lost"]
NO_ERRORS = ["errors=0", "NO_ERROR", "VOLTAGE (mV) 3300", "sensor: ok"]


@pytest.mark.parametrize("quiet_lines", [1, 200])  # read line by line, and passed over
def test_lines_that_look_like_errors_are_named_with_the_rule_that_counts_them(
    save, capsys, quiet_lines
):
    lines = boot("POWERON_RESET")
    for text in [*ERRORS, *NO_ERRORS, None]:
        first_s = len(lines) * 10
        lines += ticks(first_s + quiet_lines * 10, first_s)
        now_ms = (first_s + quiet_lines * 10) * 1000
        lines.append(f"I ({now_ms}) {text}" if text else f"\x1b[0;31mE ({now_ms}) nvs: full\x1b[0m")
    lines += ["Traceback (most recent call last):", '  File "main.py", line 1', "ERROR: in a crash"]
    log = save(lines)
    with pytest.raises(SystemExit):
        main(["analyze", str(log)])
    printed = " ".join(capsys.readouterr().out.split())
    assert re.search(r"1 failure, \S+ \w+ Not counted: 6 lines that look like errors", printed)
    assert printed.count("Not counted") == 1

    rules = save([holter.analyze(log).warnings[0].partition("in that file: ")[2]], "rules.toml")
    found = holter.analyze(save(lines[:-3], "sound.log"), rules=rules)
    assert found.failures == 6
    assert not any("Not counted" in warning for warning in found.warnings)


def test_error_lines_that_no_rule_matches_are_added_over_files(save):
    logs = [save([*ticks(30), "ERROR known", f"ERROR {n}"], f"{n}.log") for n in range(2)]
    rules = save(["lines = [{ match = 'known', failure = 'minor' }]"], "rules.toml")
    found = holter.analyze(logs, rules=rules)
    assert found.failures == 2
    assert "2 lines that look like errors. To count them, add this rule" in found.warnings[0]


def test_devices_with_no_failure_have_their_bound_named(save, capsys):
    logs = [str(save(ticks(60, text=name), f"{name}.log")) for name in "ab"]
    with pytest.raises(SystemExit):
        main(["analyze", *logs, "--by", "device"])
    assert re.search(r"Time +MTBF at least", capsys.readouterr().out)
