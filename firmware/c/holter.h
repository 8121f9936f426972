/* Holter's agent for C and C++: records what the firmware does, and hands it the bench's stimuli.
 *
 * It needs no heap, no floating point and no operating system. The recording calls only fill a
 * ring, and may be called from an interrupt. holter_poll does the sending, from the main loop.
 * docs/c-agent.md is the manual.
 */
#ifndef HOLTER_H
#define HOLTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The size of the ring: a power of two from 16 to 4096. Define it when you compile holter.c. */
#ifndef HOLTER_SLOTS
#define HOLTER_SLOTS 32
#endif

/* Puts a variable where GCC's and Clang's start-up code does not clear it. */
#ifndef HOLTER_NOINIT
#define HOLTER_NOINIT __attribute__((section(".noinit")))
#endif

#define HOLTER_MAX_VALUES 8   /* that one stimulus carries */
#define HOLTER_CAUSE_BYTES 22 /* of a crash's cause, with the final zero */

enum holter_severity { HOLTER_MINOR, HOLTER_MARGINAL, HOLTER_CRITICAL, HOLTER_CATASTROPHIC };

/* The names, in UTF-8. The first of each table has the number 1.
 * `holter model MODEL --write model.h` writes them, as `holter_model`. */
struct holter_names {
    const char *const *states;
    const char *const *stimuli;
    const char *const *responses;
    uint16_t state_count;
    uint16_t stimulus_count;
    uint16_t response_count;
};

/* What the agent keeps across a reset. Its fields are the agent's own, and need no first value:
 *     static struct holter_retained retained HOLTER_NOINIT; */
struct holter_retained {
    uint32_t crash_mark;
    uint32_t address;
    uint16_t boot;
    char cause[HOLTER_CAUSE_BYTES];
};

/* What the firmware supplies. The first four are required, and any other may be 0 or NULL. */
struct holter_config {
    const struct holter_names *names;
    /* Returns the next byte from the host, or a negative number if none has come. Never waits. */
    int (*read)(void);
    /* Takes as many of the bytes as it can without waiting, and returns how many that was. */
    size_t (*write)(const uint8_t *bytes, size_t count);
    /* Returns a clock that wraps at 2^32. The recording calls use it, in the critical section. */
    uint32_t (*milliseconds)(void);

    /* The critical section, needed if an interrupt or a second task records. `lock` stops
     * interrupts, and returns whatever `unlock` needs to put them back as they were. It must nest. */
    unsigned (*lock)(void);
    void (*unlock)(unsigned saved);

    /* Applies a stimulus from the bench. Values from `count` up to HOLTER_MAX_VALUES are 0. */
    void (*on_stimulus)(unsigned stimulus, const int32_t *values, unsigned count);
    /* Puts the device back in its start state. */
    void (*on_restart)(void);

    const char *build;       /* the firmware's version */
    const char *device;      /* this unit's name */
    const char *reset_cause; /* "PWRON_RESET" if the power was off, or else any word */
    struct holter_retained *retained; /* needed by holter_crash */
    uint16_t seed;  /* a number that differs from boot to boot, if there is no retained RAM */
    bool simulated; /* whether reports should label the clock's hours as simulated */
};

/* Call this once in each boot, before any other call, and so before you enable an interrupt that
 * records. The agent keeps the pointer. */
void holter_begin(const struct holter_config *config);

/* Recording. These never wait, and are safe in an interrupt.
 * Record a step's responses and failures before its transition. */
void holter_transition(unsigned stimulus, unsigned state);
void holter_response(unsigned response, int32_t value);
void holter_failure(int32_t code, enum holter_severity severity, bool fatal);
void holter_restart(void); /* the device is back in its start state */

/* For a fault or assert handler, which must then reset the device. It only writes to the retained
 * RAM, and the next boot tells the host. The cause is not NULL; of a long one it keeps the end. */
void holter_crash(const char *cause, uint32_t address);

/* Carries out the host's commands, and sends what `write` takes. Call it often. */
void holter_poll(void);

/* Returns the number of events that no host has acknowledged. It is for the main loop. */
unsigned holter_pending(void);

/* Sends until a host has acknowledged every event, and returns whether one did in time. */
bool holter_flush(uint32_t timeout_ms);

/* Call this just before a planned reset or a deep sleep, so that it is no failure. It flushes. */
bool holter_announce_reset(uint32_t timeout_ms);

#ifdef __cplusplus
}
#endif

#endif
