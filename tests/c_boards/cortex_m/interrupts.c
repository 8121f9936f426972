/* The main loop and a timer's interrupt each record 1, 2, 3 and so on, up to COUNT.
 *
 * The main loop starts the timer, with a random delay, whenever it is about to change the ring:
 * before it records, and when it reads the end of a command that may free events.
 */
#include "board.h"
#include "holter.h"

#define TIMER_START REGISTER(0x40008000)
#define TIMER_STOP REGISTER(0x40008004)
#define TIMER_CLEAR REGISTER(0x4000800C)
#define TIMER_MATCHED REGISTER(0x40008140)
#define TIMER_ENABLE_INTERRUPT REGISTER(0x40008304)
#define TIMER_PRESCALER REGISTER(0x40008510)
#define TIMER_COMPARE REGISTER(0x40008540)
#define NVIC_ENABLE REGISTER(0xE000E100)
#define NVIC_DISABLE REGISTER(0xE000E180)

enum { TIMER_IRQ = 8, MATCH_INTERRUPT = 1 << 16 };
enum { RECORD_TICKS = 32, COMMAND_TICKS = 64 }; /* a tick is four instructions */
enum { FROM_LOOP = 1, FROM_INTERRUPT };
enum { MOST_PENDING = 20 }; /* so that the ring never fills */

static const char *const states[] = {"Counting", "Done"};
static const char *const stimuli[] = {"finish"};
static const char *const responses[] = {"loop", "interrupt"};
static const struct holter_names names = {states, stimuli, responses, 2, 1, 2};

static volatile int32_t from_interrupt;
static uint32_t random_state = 1;

static void interrupt_soon(uint32_t most_ticks) {
    random_state = random_state * 1664525 + 1013904223;
    TIMER_CLEAR = 1;
    TIMER_COMPARE = 1 + ((random_state >> 16) * most_ticks >> 16);
    TIMER_START = 1;
}

void TIMER0_IRQHandler(void) {
    TIMER_STOP = 1;
    TIMER_MATCHED = 0;
    if (from_interrupt < COUNT && holter_pending() <= MOST_PENDING + 2) {
        holter_response(FROM_INTERRUPT, ++from_interrupt);
    }
}

static int read_byte(void) {
    int byte = board_read();
    if (byte == '|') interrupt_soon(COMMAND_TICKS);
    return byte;
}

static const struct holter_config config = {
    .names = &names,
    .read = read_byte,
    .write = board_write,
    .milliseconds = board_milliseconds,
#ifndef NO_CRITICAL_SECTION
    .lock = board_lock,
    .unlock = board_unlock,
#endif
};

int main(void) {
    holter_begin(&config);
    while (!holter_flush(1000)) {}
    TIMER_PRESCALER = 0;
    TIMER_ENABLE_INTERRUPT = MATCH_INTERRUPT;
    NVIC_ENABLE = 1 << TIMER_IRQ;
    for (int32_t from_loop = 0; from_loop < COUNT || from_interrupt < COUNT; holter_poll()) {
        if (holter_pending() >= MOST_PENDING) continue;
        interrupt_soon(RECORD_TICKS);
        if (from_loop < COUNT) holter_response(FROM_LOOP, ++from_loop);
    }
    NVIC_DISABLE = 1 << TIMER_IRQ;
    holter_transition(1, 2);
    for (;;) holter_poll();
}
