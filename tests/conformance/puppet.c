/* The C agent with a clock and a UART that the test works. One process is one boot.
 *
 * Each line of input is the bytes from the host, and then commands that end with "end". Bytes and
 * text are in hexadecimal after an "x". Each line of output is JSON, as from firmware/puppet.py.
 */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "holter.h"

static long long now_ms;
static unsigned char incoming[1 << 16], outgoing[1 << 20];
static size_t incoming_count, incoming_read, outgoing_count;
static long long takes[8] = {10000}; /* bytes at each write, in turn */
static unsigned take_count = 1, writes, depth;
static long long interrupts_left, interrupt_count, handler_ms, handler_flushes;
static struct holter_names names;
static struct holter_retained retained;
static struct holter_config config;

static long long number(void) {
    long long value;
    if (scanf("%lld", &value) != 1) abort();
    return value;
}

static size_t bytes(unsigned char *into) {
    static char word[1 << 17];
    size_t count = 0;
    if (scanf("%131071s", word) != 1) exit(0);
    for (const char *pair = word + 1; *pair; pair += 2) {
        char digits[] = {pair[0], pair[1], 0};
        into[count++] = (unsigned char)strtol(digits, NULL, 16);
    }
    return count;
}

/* On the heap and of its exact size, so that ASan sees a read past its end. */
static const char *text(void) {
    unsigned char buffer[1000];
    size_t count = bytes(buffer);
    return memcpy(calloc(count + 1, 1), buffer, count);
}

static const char *const *table(uint16_t *count) {
    *count = (uint16_t)number();
    const char **texts = malloc(*count * sizeof *texts);
    for (unsigned index = 0; index < *count; index++) texts[index] = text();
    return texts;
}

/* An interrupt may come whenever the agent calls out from outside its critical section. */
static void maybe_interrupt(void) {
    static bool is_running;
    if (depth || is_running || !interrupts_left || rand() % 16) return;
    is_running = true;
    interrupts_left--;
    holter_response(1, (int32_t)interrupt_count++);
    is_running = false;
}

static unsigned lock(void) {
    maybe_interrupt();
    return depth++;
}

static void unlock(unsigned saved) {
    assert(--depth == saved);
    maybe_interrupt();
}

static int read_byte(void) {
    assert(!depth);
    if (incoming_read < incoming_count) return incoming[incoming_read++];
    incoming_read = incoming_count = 0;
    return -1;
}

static size_t write_bytes(const uint8_t *data, size_t count) {
    size_t most = (size_t)takes[++writes % take_count];
    assert(!depth);
    if (count > most) count = most;
    memcpy(outgoing + outgoing_count, data, count);
    outgoing_count += count;
    maybe_interrupt();
    return count;
}

static uint32_t milliseconds(void) {
    maybe_interrupt();
    return (uint32_t)now_ms;
}

static void on_stimulus(unsigned stimulus, const int32_t *values, unsigned count) {
    if (handler_flushes) holter_flush(0);
    holter_response(1, (int32_t)stimulus);
    for (unsigned index = 0; index < count; index++) holter_response(1, values[index]);
    for (unsigned index = count; index < HOLTER_MAX_VALUES; index++) assert(!values[index]);
    now_ms += handler_ms;
}

static void on_restart(void) {
    holter_response(1, 0);
}

static void begin(void) {
    config = (struct holter_config){
        .names = &names, .read = read_byte, .write = write_bytes, .milliseconds = milliseconds,
        .lock = lock, .unlock = unlock, .retained = &retained, .reset_cause = "UNKNOWN"};
    config.seed = (uint16_t)number();
    config.simulated = number();
    handler_ms = number();
    if (number()) config.on_stimulus = on_stimulus, config.on_restart = on_restart;
    config.device = text();
    config.build = text();
    names.states = table(&names.state_count);
    names.stimuli = table(&names.stimulus_count);
    names.responses = table(&names.response_count);
    holter_begin(&config);
}

static void print_hex(const void *data, size_t count) {
    for (size_t index = 0; index < count; index++) printf("%02x", ((const uint8_t *)data)[index]);
}

static void obey(const char *command) {
#define IS(word) !strcmp(command, word)
    if (IS("begin")) begin();
    else if (IS("retained")) bytes((unsigned char *)&retained);
    else if (IS("wait")) now_ms += number();
    else if (IS("poll")) holter_poll();
    else if (IS("restart")) holter_restart();
    else if (IS("announce_reset")) holter_announce_reset(0);
    else if (IS("interrupts")) interrupts_left = number();
    else if (IS("handler_flushes")) handler_flushes = 1;
    else if (IS("takes")) {
        take_count = (unsigned)number();
        for (unsigned index = 0; index < take_count; index++) takes[index] = number();
    } else if (IS("crash")) {
        const char *cause = text();
        holter_crash(cause, (uint32_t)number());
    } else {
        long long first = number(), second = number();
        if (IS("transition")) holter_transition((unsigned)first, (unsigned)second);
        else if (IS("response")) holter_response((unsigned)first, (int32_t)second);
        else if (IS("failure")) holter_failure((int32_t)first, second, number());
        else abort();
    }
}

int main(void) {
    for (char command[32];;) {
        incoming_count += bytes(incoming + incoming_count);
        while (scanf("%31s", command) == 1 && strcmp(command, "end")) obey(command);
        printf("[\"");
        print_hex(&retained, sizeof retained);
        printf("\", null, \"");
        print_hex(outgoing, outgoing_count);
        printf("\", %lld]\n", now_ms);
        fflush(stdout);
        outgoing_count = 0;
    }
}
