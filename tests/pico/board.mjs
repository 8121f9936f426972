// A Raspberry Pi Pico around rp2040js's chip. The chip lacks a flash memory, pads, a source of
// random bits and a reset, so they are added here. It has one core, and flash takes no time.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const build = process.env.PICO_BUILD;
const { RP2040, USBCDC, BasePeripheral, GPIOPinState } = createRequire(join(build, '/'))('rp2040js');

const FLASH_START = 0x10000000;
const FLASH_BYTES = 2048 * 1024;
const FILES_START = FLASH_BYTES - 1408 * 1024;
const ROM_FUNCTION_TABLE = 0x14;
const BREAKPOINT = 0xbe00;
const RANDOM_BIT = 0x1c;
const NS_PER_CYCLE = 8;

// rp2040js finds a peripheral by its address, less the last three hexadecimal digits.
const WATCHDOG = 0x40058;
const RING_OSCILLATOR = 0x40060;
const MARKS = 0x40070; // a real chip has nothing here

// The boot ROM's flash functions, by their names in its table. The others set up the bus.
const FLASH_FUNCTIONS = {
  RE: (chip, [offset, size]) => chip.flash.fill(0xff, offset, offset + size),
  RP: (chip, [offset, source, size]) => {
    for (let i = 0; i < size; i++) chip.flash[offset + i] &= chip.readUint8(source + i);
  },
  IF: () => {},
  EX: () => {},
  FC: () => {},
  CX: () => {},
};

/** Returns the boot ROM, in which each flash function begins with a numbered breakpoint. */
function patchedRom() {
  const rom = new Uint16Array(new Uint8Array(readFileSync(join(build, 'bootrom.bin'))).buffer);
  for (let entry = rom[ROM_FUNCTION_TABLE / 2] / 2; rom[entry]; entry += 2) {
    const name = String.fromCharCode(rom[entry] & 0xff, rom[entry] >> 8);
    const number = Object.keys(FLASH_FUNCTIONS).indexOf(name);
    if (number >= 0) rom[rom[entry + 1] >> 1] = BREAKPOINT | (number + 1);
  }
  return new Uint32Array(rom.buffer);
}

export class Board {
  instructions = 0;
  marks = []; // [value written, instructions so far, µs]
  edges = []; // [µs, pin, level]
  resets = []; // µs
  onOutput = () => {};
  onReset = () => {};

  #earlierNs = 0; // the time of all earlier boots
  #watchdogFired = false;
  #input = [];
  #setup;

  /** `setup` has `wires` as [from, to], `waves` as [pin, µs high, µs low], and `watched` pins. */
  constructor(files, setup) {
    this.#setup = setup;
    const flash = new Uint8Array(FLASH_BYTES).fill(0xff);
    flash.set(readFileSync(join(build, 'firmware.bin')));
    flash.set(files, FILES_START);
    this.#boot(flash);
  }

  get timeUs() {
    return (this.#earlierNs + this.chip.clock.nanos) / 1000;
  }

  /** Takes bytes from the USB host. They wait until the board has room for them. */
  receive(bytes) {
    for (const byte of bytes) this.#input.push(byte);
  }

  /** Switches the board off and on, which only the flash survives. */
  cyclePower() {
    this.#earlierNs += this.chip.clock.nanos;
    this.#boot(this.chip.flash.subarray(0, FLASH_BYTES));
    this.resets.push(this.timeUs);
    this.onReset();
  }

  /** Lets time pass. While the core sleeps, it jumps to the next alarm. */
  run(durationUs) {
    this.#deliverInput();
    const { core, clock } = this.chip;
    const endNs = clock.nanos + durationUs * 1000;
    while (clock.nanos < endNs && !this.#watchdogFired) {
      if (core.waiting) {
        const leftNs = endNs - clock.nanos;
        clock.tick(clock.nextAlarm ? Math.min(clock.nanosToNextAlarm, leftNs) : leftNs);
      } else {
        clock.tick(core.executeInstruction() * NS_PER_CYCLE);
        this.instructions++;
      }
    }
    if (this.#watchdogFired) this.#resetByWatchdog();
  }

  #deliverInput() {
    const { usb } = this;
    if (!usb.initialized) return;
    const bytes = this.#input.splice(0, usb.txFIFO.size - usb.txFIFO.itemCount);
    // The last byte sets the transfer off, so that all go in full packets.
    for (const byte of bytes.slice(0, -1)) usb.txFIFO.push(byte);
    if (bytes.length) usb.sendSerialByte(bytes.at(-1));
  }

  #resetByWatchdog() {
    const { sram, peripherals } = this.chip;
    const { reason, scratchData } = peripherals[WATCHDOG];
    this.cyclePower();
    this.chip.sram.set(sram);
    Object.assign(this.chip.peripherals[WATCHDOG], { reason, scratchData });
  }

  #boot(flash) {
    const chip = (this.chip = new RP2040());
    const ignore = () => {};
    chip.logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
    chip.loadBootrom(patchedRom());
    chip.flash.set(flash);
    chip.core.PC = FLASH_START;
    chip.onBreak = (number) => {
      const call = Object.values(FLASH_FUNCTIONS)[number - 1];
      if (!call) throw new Error(`the firmware stopped at 0x${chip.core.PC.toString(16)}`);
      call(chip, chip.core.registers);
      chip.core.PC = chip.core.LR & ~1;
    };

    this.#watchdogFired = false;
    chip.peripherals[WATCHDOG].onWatchdogTrigger = () => {
      this.#watchdogFired = true;
      chip.peripherals[WATCHDOG].alarm.enable = false; // or it fires for ever, in no time
    };
    chip.peripherals[RING_OSCILLATOR].readUint32 = (offset) =>
      offset === RANDOM_BIT ? Number(Math.random() < 0.5) : 0xffffffff;
    chip.peripherals[MARKS] = Object.assign(new BasePeripheral(chip, 'MARKS'), {
      writeUint32: (_, value) => this.marks.push([value, this.instructions, this.timeUs]),
    });

    // rp2040js asks for more to send for ever, which keeps the core in the UART's handler.
    for (const uart of chip.uart) uart.checkInterrupts = ignore;

    this.#input = [];
    this.usb = new USBCDC(chip.usbCtrl);
    this.usb.onSerialData = (bytes) => this.onOutput(bytes);
    this.#connectPads();
  }

  /** A pad's level is its output's, or else its wire's, or else its pull's, or else its last. */
  #connectPads() {
    const { gpio, clock } = this.chip;
    const { wires, waves, watched } = this.#setup;
    const { Low, High, InputPullUp, InputPullDown } = GPIOPinState;
    const outputs = { [Low]: 0, [High]: 1 };
    const pulls = { [InputPullDown]: 0, [InputPullUp]: 1 };
    const levels = gpio.map(() => 0);
    const driven = new Map(wires.map(([, to]) => [to, 0]));

    const settle = (pin) => {
      const state = gpio[pin].value;
      const level = outputs[state] ?? driven.get(pin) ?? pulls[state] ?? levels[pin];
      if (level === levels[pin]) return;
      levels[pin] = level;
      gpio[pin].setInputValue(Boolean(level));
      if (watched.includes(pin)) this.edges.push([this.timeUs, pin, level]);
      for (const [from, to] of wires) if (from === pin) drive(to, level);
    };
    const drive = (pin, level) => {
      driven.set(pin, level);
      settle(pin);
    };

    gpio.forEach((pad, pin) => pad.addListener(() => settle(pin)));
    for (const [pin, highUs, lowUs] of waves) {
      const alarm = clock.createAlarm(() => {
        drive(pin, driven.get(pin) ? 0 : 1);
        alarm.schedule(1000 * (driven.get(pin) ? highUs : lowUs));
      });
      alarm.schedule(1000 * lowUs);
    }
  }
}
