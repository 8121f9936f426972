// A lamp that Holter can drive. Upload it, close the serial monitor, and run in this folder:
//
//     holter run model.toml --port PORT --uses 100 --out lamp.holter
//
// After a change to the model: holter model model.toml --write model.h --overwrite

#include <holter.h>

#include "model.h"

static holter_config config;
static unsigned state = HOLTER_STATE_OFF;

static int read_byte() {
    return Serial.read();
}

// Serial.write waits when its buffer is full, so it gets no more than there is room for.
static size_t write_bytes(const uint8_t *bytes, size_t count) {
    size_t room = Serial.availableForWrite();
    return Serial.write(bytes, count < room ? count : room);
}

static uint32_t milliseconds() {
    return millis();
}

static void on_stimulus(unsigned stimulus, const int32_t *, unsigned) {
    if (stimulus == HOLTER_STIMULUS_PRESS) {
        state = state == HOLTER_STATE_ON ? HOLTER_STATE_DONE : HOLTER_STATE_ON;
    }
    digitalWrite(LED_BUILTIN, state == HOLTER_STATE_ON);
    holter_response(HOLTER_RESPONSE_LIGHT, digitalRead(LED_BUILTIN));
    holter_transition(stimulus, state);
}

static void on_restart() {
    state = HOLTER_STATE_OFF;
    digitalWrite(LED_BUILTIN, LOW);
}

void setup() {
    pinMode(LED_BUILTIN, OUTPUT);
    Serial.begin(115200);
    config.names = &holter_model;
    config.read = read_byte;
    config.write = write_bytes;
    config.milliseconds = milliseconds;
    config.on_stimulus = on_stimulus;
    config.on_restart = on_restart;
    config.build = "lamp-1";
    holter_begin(&config);
}

void loop() {
    holter_poll();
}
