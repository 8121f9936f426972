// Takes the place of the kettle's native.c.
#include <avr/wdt.h>
#include <holter.h>

#include "kettle.h"

static holter_config config;
static holter_retained retained HOLTER_NOINIT;

void setup() {
    MCUSR = 0;
    wdt_disable();
    Serial.begin(115200);
    config.read = [] { return Serial.read(); };
    config.write = [](const uint8_t *bytes, size_t count) {
        size_t room = Serial.availableForWrite();
        return Serial.write(bytes, count < room ? count : room);
    };
    config.milliseconds = millis;
    config.retained = &retained;
    kettle_begin(&config);
}

void loop() {
    holter_poll();
}

// The test plants a call to this in kettle.c. It crashes only once.
extern "C" void crash_once() {
    static volatile uint16_t mark HOLTER_NOINIT;
    if (mark == 0xDEAD) return;
    mark = 0xDEAD;
    holter_crash("no cup", 0x12345);
    wdt_enable(WDTO_15MS);
    for (;;) {}
}
