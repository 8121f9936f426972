"""Crashes in plain text, as each platform prints them."""

import random
from itertools import permutations

import pytest

from holter.judge.crash_text import CrashFinder
from support import shared_data

HEADING = "Traceback (most recent call last):\n"
TRACEBACK = HEADING + '  File "main.py", line 7, in tick\nOSError: 5\n'
CRASHES = [
    ("traceback", TRACEBACK),
    ("traceback", HEADING + '  File "main.py", line 7, in tick\nJammed: bolt\n'),
    ("traceback", HEADING + '  File "<stdin>", line 40, in tick\nNameError: x\n'),
    ("traceback", "Uncaught exception in IRQ callback handler\n" + TRACEBACK),
    ("traceback", "uncaught exception in Timer(4) interrupt handler\nMemoryError: \n"),
    ("traceback", "Unhandled exception in thread started by <function f>\n" + TRACEBACK),
    ("traceback", "Task exception wasn't retrieved\nfuture: <Task> coro= <f>\n" + TRACEBACK),
    ("traceback", f"{TRACEBACK}\nDuring handling of the above exception, another:\n\n{TRACEBACK}"),
    (
        "panic",
        "Guru Meditation Error: Core  0 panic'ed (Unhandled debug exception).\n"
        "Debug exception reason: Stack canary watchpoint triggered (main)\nPC : 0x4\n"
        "Backtrace: 0x400d:0x3ffb\nRebooting...\n",
    ),
    (
        "watchdog",
        "E (5) task_wdt: Task watchdog got triggered. The following tasks/users did not\n"
        "E (5) task_wdt:  - IDLE0 (CPU 0)\nBacktrace: 0x400d:0x3ffb\nBacktrace: 0x400e:0x3ffb\n",
    ),
    ("assert", "assert failed: app_main main.c:9 (x)\nBacktrace: 0x40:0x3f\nCPU halted.\n"),
    ("abort", "ESP_ERROR_CHECK failed: esp_err_t 0x103\nabort() was called at PC 0x4 on core 0\n"),
    ("stack overflow", "***ERROR*** A stack overflow in task main has been detected.\n"),
    ("stack overflow", "Stack smashing protect failure!\n"),
    ("brownout", "Brownout detector was triggered\n"),
    (
        "fault",
        "E: ***** HARD FAULT *****\nE: ***** MPU FAULT *****\n"
        "E: Faulting instruction address (r15/pc): 0x4\n"
        "E: >>> ZEPHYR FATAL ERROR 0: CPU exception on CPU 0\nE: Halting system\n",
    ),
    ("assert", "ASSERTION FAIL [x] @ a.c:9\nE: >>> ZEPHYR FATAL ERROR 4: Kernel panic\n"),
    ("fatal error", "++ MbedOS Error Info ++\nError Message: Assertion failed: x\n"),
    (
        "fault",
        "arm_hardfault: PANIC!!! Hard Fault!:\n_assert: Current Version: NuttX  12.0 a arm\n"
        "_assert: Assertion failed panic: at file: a.c:9 task: init process: init 0x8\n",
    ),
    ("fatal error", "FATAL: uncaught exception 20001\n"),
    ("fatal error", "FATAL ERROR:\nno heap\n"),
    (
        "fault",
        "You are in safe mode because:\nCircuitPython core code crashed hard. Whoops!\n"
        "Hard fault: memory access or instruction error.\n",
    ),
    ("watchdog", "You are in safe mode because:\nInternal watchdog timer expired.\n"),
]


def crashes_in(*reads):
    finder = CrashFinder()
    return [crash for read in reads for crash in finder.feed(read)] + finder.finish()


@pytest.mark.parametrize(("kind", "text"), CRASHES)
def test_each_crash_is_one_however_it_is_printed_and_read(kind, text):
    generator = random.Random(text)
    assert [crash.kind for crash in crashes_in(text.rstrip().encode())] == [kind]
    for _ in range(20):
        data = b""
        for line in (text + "ok\nrst:0xc (SW_CPU_RESET),boot:0x13\n").splitlines() * 3:
            end = generator.choice([b"\n", b"\r\n", b"\r", b"\n\r"])
            data += generator.choice([b"%b", b"\x1b[0;31m%b\x1b[0m"]) % line.encode() + end
        data = (b"\xff\xfe\n" if text.startswith("FATAL ERROR") else b"t=\xff\xfe") + data
        cuts = sorted(generator.choices(range(len(data)), k=30))
        reads = [data[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
        crashes = crashes_in(*reads)
        assert [(c.kind, c.boots_before) for c in crashes] == [(kind, n) for n in range(3)]
        assert crashes == crashes_in(data)


@pytest.mark.parametrize(
    "text",
    [
        TRACEBACK.replace("OSError: 5", "KeyboardInterrupt: "),
        "Uncaught exception in IRQ callback handler\nKeyboardInterrupt:\n",
        f'>>> !$%&|\n{HEADING}  File "<stdin>", line 1\nSyntaxError: invalid syntax\n>>> ',
        f'{HEADING}  File "<stdin>", line 1, in <module>\nNameError: name D is not defined\n',
        "OTA done. Rebooting...\nCurrent Version: 1.2\nError Message: none\nValueError: x\n",
        "ESP_ERROR_CHECK_WITHOUT_ABORT failed: esp_err_t 0x103\n",
        "You are in safe mode because:\nYou pressed the reset button during boot.\n",
    ],
)
def test_other_text_is_no_crash(text):
    assert crashes_in(text.encode()) == []


def test_another_threads_print_does_not_end_a_traceback():
    (crash,) = crashes_in(TRACEBACK.replace("OSError", "21 degrees\nOSError").encode())
    assert crash.message.splitlines()[0] == "OSError: 5"


def test_two_threads_that_print_at_once_give_two_crashes_with_their_error():
    lines = ["Unhandled exception in thread started by f", *TRACEBACK.splitlines()]
    for turns in set(permutations([0, 1] * len(lines))):
        threads = [iter(lines), iter(lines)]
        crashes = crashes_in("\n".join(next(threads[turn]) for turn in turns).encode())
        assert [crash.message.splitlines()[0] for crash in crashes] == ["OSError: 5"] * 2, turns


def test_a_line_without_end_is_not_kept_and_hides_no_crash():
    assert len(crashes_in(*[b"x" * 10_000] * 50, TRACEBACK.encode())) == 1


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("esp32s3_four_boots.log", []),
        ("esp32_panics.log", ["panic"] * 3),
        ("mbed_hard_fault.log", ["fault"]),
        ("heating_putty.log", []),
    ],
)
def test_real_logs(name, kinds):
    crashes = crashes_in(shared_data(f"logs/{name}").read_bytes())
    assert [crash.kind for crash in crashes] == kinds
