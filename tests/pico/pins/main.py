"""Works the pins on a fixed schedule, and prints what it finds. Pin 2 is wired to pin 3."""

import time

import machine
from machine import PWM, WDT, Pin, Signal, Timer

found = []  # printed at the end, since printing takes time


def at(due_ms):
    time.sleep_ms(due_ms - time.ticks_diff(time.ticks_ms(), began_ms))


def note(name, *values):
    found.append((name, values))


def attempt(name, function):
    try:
        note(name, function())
    except Exception as error:
        note(name, type(error).__name__, str(error))


def pulls():
    pin, levels = Pin(4), []
    for pull in Pin.PULL_UP, Pin.PULL_DOWN, Pin.PULL_UP:
        pin.init(Pin.IN, pull)
        levels.append(pin.value())
    note("pulls", levels, repr(pin), repr(Pin(4, Pin.IN)), Pin(4) is pin)
    note("a pin that was never set up", Pin(20).value())
    note("a wire beats a pull", Pin(3, Pin.IN, Pin.PULL_UP).value())


def outputs():
    at(10)
    pin = Pin(5, Pin.OUT, value=1)
    at(15)
    pin.toggle()
    at(20)
    Signal(pin, invert=True).off()
    note("an output reads back", pin.value(), repr(pin))
    at(25)
    pin.init(Pin.IN, Pin.PULL_DOWN)
    at(30)
    pin.init(Pin.OUT)  # it remembers its level


def open_drain():
    at(35)
    pin = Pin(6, Pin.OPEN_DRAIN, Pin.PULL_UP)
    at(40)
    pin.off()
    at(45)
    pin.on()
    note("open drain", pin.value(), repr(pin))
    at(50)
    pin.toggle()
    at(55)
    pin.toggle()


def interrupts():
    wire, button, lamp = Pin(2, Pin.OUT), Pin(3, Pin.IN), Pin(7, Pin.OUT)
    for start_ms, trigger, hard in (60, Pin.IRQ_RISING, False), (80, Pin.IRQ_FALLING, True):
        button.irq(lambda _: lamp.toggle(), trigger, hard=hard)
        for step in range(4):
            at(start_ms + 5 * step)
            wire.toggle()
    flags = []
    irq = button.irq(lambda pin: flags.append((pin.irq().flags(), pin.value())))
    for due_ms in 100, 105:
        at(due_ms)
        wire.toggle()
    at(110)
    state = machine.disable_irq()
    for _ in range(4):
        wire.toggle()
    machine.enable_irq(state)
    at(115)
    button.irq(None)
    wire.on()
    at(120)
    note("flags", flags, irq is button.irq())


def timers():
    periodic, single = Pin(8, Pin.OUT), Pin(9, Pin.OUT)
    at(125)
    timer = Timer(freq=100, callback=lambda _: periodic.toggle())
    at(130)
    Timer(mode=Timer.ONE_SHOT, period=12, callback=lambda _: single.toggle())
    at(160)
    timer.init(period=7, callback=lambda _: periodic.toggle())
    at(185)
    timer.deinit()


def waves():
    at(200)
    first = PWM(Pin(10), freq=1000, duty_u16=16384)
    second = PWM(Pin(11), duty_ns=100_000)
    at(220)
    second.freq(2000)
    note("a slice has one frequency", first.freq(), first.duty_u16() // 100, repr(second))
    at(240)
    first.init(invert=True)
    second.duty_u16(65535)
    at(260)
    first.init(duty_u16=0, invert=False)
    second.duty_u16(0)
    at(280)


def refusals():
    attempt("pin 30", lambda: Pin(30))
    attempt("timer 0", lambda: Timer(0))
    attempt("1 Hz", lambda: PWM(Pin(12), freq=1))
    attempt("a float duty", lambda: PWM(Pin(12)).duty_u16(0.5))
    attempt("a long watchdog", lambda: WDT(timeout=9000))
    attempt("watchdog 1", lambda: WDT(1))


def watchdog():
    """The edge on pin 13 shows when it was last fed."""
    dog = WDT(timeout=50)
    for _ in range(3):
        time.sleep_ms(30)
        dog.feed()
    Pin(13, Pin.OUT, value=1)
    time.sleep(1)


if machine.reset_cause() == machine.WDT_RESET:
    print("after the watchdog:", Pin(13).value(), "\nthe end")
else:
    Pin(2, Pin.OUT, value=0)
    pulls()
    time.sleep_ms(10)
    began_ms = time.ticks_ms()
    for part in outputs, open_drain, interrupts, timers, waves, refusals:
        part()
    for name, values in found:
        print(name + ":", *values)
    watchdog()
