"""What the rp2 port's source and the RP2040's data sheet say, checked on the virtual board."""

import errno
import select
import time

import machine
import micropython
import virtual_clock as clock
import virtual_pins as pins
from machine import ADC, I2C, PWM, RTC, SPI, UART, Pin, Signal, SoftI2C, SoftSPI, Timer
from virtual_devices import Registers, attach_i2c, attach_spi, attach_uart


def same(found, expected):
    assert found == expected, f"{found!r} is not {expected!r}"


def near(found, expected, margin):
    assert abs(found - expected) <= margin, f"{found!r} is not about {expected!r}"


def refused(kind, function, *arguments, **settings):
    try:
        function(*arguments, **settings)
    except kind as error:
        return error
    raise AssertionError(f"{function!r} took {arguments!r} {settings!r}")


def pulse(pin, times=1):
    for _ in range(times):
        pins.drive(pin, 1)
        pins.drive(pin, 0)


def drive_later(delay_us, pin, level):
    clock.call_at(clock.now_us() + delay_us, lambda: pins.drive(pin, level))


def check_pulls_and_floating():
    button = Pin(14, Pin.IN, Pin.PULL_UP)
    same(button(), 1)
    pins.drive(14, 0)
    same(button.value(), 0)
    pins.drive(14, None)
    same(button(), 1)
    button.init(Pin.IN)  # which takes the pull away
    pins.drive(14, 0)
    pins.drive(14, None)
    same(button(), 0)


def check_a_pad_keeps_its_state():
    led = Pin("LED", Pin.OUT, value=1)
    assert Pin(25) is led is Pin.board.GP25 is Pin(led)
    same((Pin(25).value(), pins.duty(25), pins.is_output(25)), (1, 100, True))
    led.toggle()
    same((pins.level("LED"), repr(led)), (0, "Pin(GPIO25, mode=OUT)"))
    Pin(3).on()  # never made an output
    same(pins.level(3), 0)
    same(Pin(3, Pin.OUT).value(), 1)
    for bad in (30, -1, "D4", 1.0):
        refused(ValueError, Pin, bad)


def check_a_subclass_of_pin():
    class Lamp(Pin):
        def __init__(self, name, number):
            super().__init__(number, Pin.OUT)

    Lamp("hall", 4).on()
    same(Pin(4).value(), 1)


def check_open_drain_and_signal():
    line = Pin(2, Pin.OPEN_DRAIN, Pin.PULL_UP)
    same((line(), pins.is_output(2)), (1, False))
    pins.drive(2, 0)
    same(line(), 0)
    pins.drive(2, 1)
    line.off()
    same(line(), 0)
    relay = Signal(5, Pin.OUT, invert=True)
    relay.off()
    same((pins.level(5), relay.value(), Signal(Pin(5))()), (1, 0, 1))


def check_changes_and_power_on():
    seen = []
    pins.drive(14, 1)
    pins.on_change = lambda pin: seen.append((pin, pins.duty(pin), pins.is_output(pin)))
    lamp = Pin(15, Pin.OUT)
    lamp.on()
    lamp.on()
    Pin(14).irq(seen.append)
    pins.power_on()
    same(seen, [(15, 0, True), (15, 100, True), (15, 0, False)])
    same(pins.level(14), 1)
    pins.on_change = None
    pins.drive(14, 0)
    same(len(seen), 3)


def check_edges():
    seen = []
    button = Pin(14, Pin.IN)
    button.irq(lambda pin: seen.append((pin is button, pin.irq().flags())))
    pulse(14)
    button.irq(trigger=Pin.IRQ_FALLING, handler=lambda pin: seen.append(pin()))
    pulse(14)
    button.irq(handler=None)
    pulse(14)
    same(seen, [(True, 8), (True, 4), 0])


def check_disabled_interrupts_are_taken_once():
    seen = []
    Pin(14).irq(seen.append, Pin.IRQ_RISING)
    outer = machine.disable_irq()
    machine.enable_irq(machine.disable_irq())
    pulse(14, 3)
    same(len(seen), 0)
    machine.enable_irq(outer)
    same(len(seen), 1)


def check_eight_soft_handlers_wait_and_hard_ones_do_not():
    counts = [0, 0, 0]

    def count(pin):
        counts[pin is hard_pin] += 1

    def slow(_):
        pulse(2, 20)
        pulse(3, 20)
        counts[2] = counts[:2]

    hard_pin = Pin(3)
    Pin(2).irq(count, Pin.IRQ_RISING)
    hard_pin.irq(count, Pin.IRQ_RISING, hard=True)
    Pin(4).irq(slow, Pin.IRQ_RISING)
    pulse(4)
    same(counts, [8, 20, [0, 20]])


def check_soft_exception():
    Pin(14).irq(lambda _: 1 // 0, Pin.IRQ_RISING)
    pulse(14, 2)


def check_hard_exception():
    micropython.alloc_emergency_exception_buf(micropython.const(100))
    Pin(14).irq(lambda _: [1, 2], Pin.IRQ_RISING, hard=True)
    pulse(14, 2)


def check_a_hard_handler_can_work_the_hardware():
    changes, done, buffer = [], [False], bytearray(1)
    attach_i2c(0x20, Registers({1: 7}))
    lamp, fan, adc, timer = Pin(15, Pin.OUT), PWM(16, 1000), ADC(26), Timer()
    i2c, spi, uart = I2C(0), SPI(1), UART(0)
    pins.set_millivolts(26, 1650.0)
    pins.on_change = lambda pin: changes.append([pin])

    parts = lamp, fan, adc, timer, i2c, spi, uart  # to call a closure over so many allocates

    def handler(pin):
        lamp, fan, adc, timer, i2c, spi, uart = parts
        lamp.toggle()
        fan.freq(500)
        fan.duty_u16(adc.read_u16() + fan.duty_u16())
        timer.init(mode=Timer.ONE_SHOT, period=1)
        spi.readinto(buffer)
        i2c.readfrom_mem_into(0x20, 1, buffer)
        uart.write(buffer)
        pin.irq(handler=None)
        done[0] = pin.value() + uart.any()

    Pin(14).irq(handler, hard=True)
    pins.drive(14, 1)
    same((done, changes, buffer[0]), ([1], [[14], [15], [16]], 7))


def check_adc():
    adc = ADC(Pin(27))
    for millivolts, reading in ((-5, 0), (825, 0x4004), (1650, 0x8008), (5000, 0xFFFF)):
        pins.set_millivolts(27, millivolts)
        same((adc.read_u16(), ADC(1).read_u16()), (reading, reading))
    volts = ADC(ADC.CORE_TEMP).read_u16() * 3.3 / 65535
    near(27 - (volts - 0.706) / 0.001721, 27, 0.5)
    refused(ValueError, ADC, Pin(4))


def check_pwm():
    fan = PWM(Pin(16))
    fan.duty_u16(13107)
    same((pins.duty(16), fan.duty_u16()), (0, 0))  # it has no frequency yet
    fan.freq(50)
    near(pins.duty(16), 20, 1e-6)
    same((fan.duty_u16(), fan.duty_ns(), pins.is_output(0)), (13107, 4_000_000, False))
    servo = PWM(17, duty_ns=1_500_000)
    near(pins.duty(17), 7.5, 1e-6)
    fan.freq(100)  # the slice is shared
    near(pins.duty(17), 15, 1e-6)
    servo.init(duty_u16=70000, invert=True)
    same((servo.freq(), servo.duty_u16(), pins.duty(17)), (100, 65535, 0))
    refused(ValueError, fan.freq, 7)
    refused(TypeError, fan.duty_u16, 100.0)
    fan.deinit()
    same(pins.duty(16), 0)


def check_timers():
    start_us, ticks, once = clock.now_us(), [], []
    timer = Timer(freq=2.5, callback=lambda _: ticks.append((clock.now_us() - start_us) // 1000))
    shot = Timer(-1)
    shot.init(mode=Timer.ONE_SHOT, period=100, callback=once.append)
    shot.init(mode=Timer.ONE_SHOT, period=3, tick_hz=2, callback=once.append)
    clock.sleep_us(1_300_000)
    same((ticks, once), ([400, 800, 1200], []))
    timer.deinit()
    clock.sleep_us(5_000_000)
    same((len(ticks), once), (3, [shot]))
    refused(ValueError, Timer, 0)
    refused(TypeError, Timer, period=0.5)
    refused(ValueError, machine.WDT, timeout=8389)


def check_pulse_length():
    drive_later(500, 3, 1)
    drive_later(1660, 3, 0)
    same(machine.time_pulse_us(Pin(3), 1), 1160)
    same(machine.time_pulse_us(Pin(3), 1, 1000), -2)
    same(machine.time_pulse_us(Pin(3), 0, 1000), -1)


def check_polling_lets_time_pass():
    drive_later(30_000, 3, 1)
    same(any(Pin(3).value() for _ in range(20_000)), True)


def check_lightsleep():
    Pin(3).irq(lambda _: None)
    start_us = clock.now_us()
    drive_later(1000, 4, 1)
    drive_later(70_000, 3, 1)
    machine.lightsleep(50)
    same(clock.now_us() - start_us, 50_000)
    machine.lightsleep()
    same(clock.now_us() - start_us, 70_000)
    same(machine.freq(), 125_000_000)


def check_uart():
    written = []
    pins.on_uart_write = lambda *event: written.append(event)
    attach_uart(1, lambda data: b"OK\r\nREADY" if data == b"AT\r" else None)
    uart = UART(1, 9600, tx=Pin(4), rx=Pin(5), timeout=100)
    same((uart.read(), uart.write("AT\r"), uart.txdone()), (None, 3, False))
    same((uart.readline(), uart.read(2), uart.read()), (b"OK\r\n", b"RE", b"ADY"))
    same(written, [(1, b"AT\r")])
    refused(ValueError, UART, 0, tx=Pin(4))
    refused(ValueError, UART, 2)


def check_uart_pace_and_overflow():
    uart, idle, poll = UART(0, 10_000), [], select.poll()  # a byte each millisecond
    uart.irq(idle.append, UART.IRQ_RXIDLE)
    poll.register(uart, select.POLLIN)
    same(poll.poll(0), [])
    pins.uart_receive(0, b"a" * 256 + b"b" * 44)
    clock.sleep_us(10_500)
    same((uart.any(), len(poll.poll(0)), idle), (10, 1, []))
    clock.sleep_us(300_000)
    same((uart.read(), idle), (b"a" * 256, [uart]))
    pins.uart_receive(0, b"c" * 1000)
    same(UART(0, timeout=5).read(), b"c" * 1000)


def check_a_poll_ends_with_the_first_byte():
    poll = select.poll()
    poll.register(UART(0, 1000), select.POLLIN)
    start_us = clock.now_us()
    pins.uart_receive(0, b"slow")
    same((len(poll.poll(1000)), clock.now_us() - start_us), (1, 10_000))


def check_rtc():
    rtc = RTC()
    rtc.datetime((2024, 2, 28, 0, 23, 59, 30, 0))
    clock.sleep_us(90_000_000)
    same(RTC().datetime(), (2024, 2, 29, 3, 0, 1, 0, 0))  # a Thursday
    same(time.localtime()[:6], (2024, 2, 29, 0, 1, 0))
    refused(OSError, rtc.datetime, (2024, 13, 1, 0, 0, 0, 0, 0))


def check_i2c():
    stored = []
    sensor = Registers({0: lambda: b"\x19\x80", 0x0F: 0xA1}, lambda *store: stored.append(store))
    attach_i2c(0x48, sensor)
    attach_i2c(0x50, Registers(address_bytes=2), sda=2)
    i2c, soft = I2C(0, scl=Pin(1), sda=Pin(0)), SoftI2C(Pin(3), Pin(2))
    same((i2c.scan(), soft.scan()), ([0x48], [0x48, 0x50]))
    same(i2c.readfrom_mem(0x48, 0, 2), b"\x19\x80")
    same((i2c.writeto(0x48, b"\x0f"), i2c.readfrom(0x48, 2)), (1, b"\xa1\0"))
    i2c.writevto(0x48, (b"\x05", bytearray([1, 2])))
    same((stored, sensor[6]), ([(5, 1), (6, 2)], 2))
    soft.writeto_mem(0x50, 0x1FF, b"hi", addrsize=16)
    same(soft.readfrom_mem(0x50, 0x200, 1, addrsize=16), b"i")
    same(refused(OSError, i2c.readfrom, 0x50, 1).errno, errno.EIO)
    same(refused(OSError, soft.readfrom, 0x51, 1).errno, errno.ENODEV)
    refused(ValueError, I2C, 1, scl=Pin(1), sda=Pin(0))


def check_spi():
    chip = Registers({0x50: 0x60})
    attach_spi(chip, cs=17)
    spi, cs = SPI(0, sck=Pin(18), mosi=Pin(19), miso=Pin(16)), Pin(17, Pin.OUT, value=1)
    same(spi.read(2, 0xD0), b"\0\0")
    cs(0)
    spi.write(b"\xd0")
    same(spi.read(1), b"\x60")
    cs(1)
    cs(0)
    spi.write(b"\x74\x27")
    cs(1)
    cs(0)
    answer = bytearray(2)
    SoftSPI(sck=Pin(1), mosi=Pin(2), miso=Pin(3)).write_readinto(b"\xf4\0", answer)
    same(bytes(answer), b"\0\x27")
    refused(ValueError, SPI, 1, sck=Pin(18))


def check_what_is_missing():
    assert not hasattr(machine, "I2S")
    assert "set machine.I2S in virtual/" in str(refused(AttributeError, getattr, machine, "I2S"))
    for name in ("rp2", "network", "neopixel") * 2:
        assert f"write virtual/{name}.py" in str(refused(ImportError, __import__, name))


def check_import_star():
    names = {}
    exec("from umachine import *", names)
    same((names["Pin"], names["reset"], names["WDT_RESET"]), (Pin, machine.reset, 3))
