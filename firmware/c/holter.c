/* Holter's agent. docs/protocol.md defines what it sends and receives.
 *
 * An interrupt only adds events to the ring, or counts them as dropped. Everything else belongs to
 * the main loop, which reads and changes the ring's counts in the critical section.
 *
 * An event stays in the ring until a host acknowledges it. After a drop the ring stays closed until
 * the loss is marked, so that the mark lies at the gap. Urgent events have slots kept for them.
 *
 * Sending never waits, and a frame that is partly written is finished before another is made.
 * An int may have only 16 bits.
 */
#include "holter.h"

#include <string.h>

#if HOLTER_SLOTS < 16 || HOLTER_SLOTS > 4096 || (HOLTER_SLOTS & (HOLTER_SLOTS - 1))
#error "HOLTER_SLOTS must be a power of two from 16 to 4096"
#endif

enum { /* the ring, in events */
    URGENT_ROOM = HOLTER_SLOTS - 1,
    ORDINARY_ROOM = URGENT_ROOM - 4,
    HALF_RING = URGENT_ROOM / 2
};
enum { /* the codes of events; that of a transition is the number of its stimulus */
    UNDECLARED = 0xFFF,
    RESPONSE = 0x1000,
    FAILURE = 0x2000,
    BOOTED = 0x3000,
    RESTARTED = 0x3001,
    DONE = 0x3002,
    LOST = 0x3003,
    PLANNED_RESET = 0x3004
};
enum { SEVERITY_SHIFT = 1, AFTER_LOSS = 0x10 }; /* in a failure's code, whose lowest bit is fatal */
enum { DURATION_SHIFT = 6 };                    /* in the value of DONE, above the command */

enum { KIND_MASK = 7, TAG_SHIFT = 3, TAGS = 112, CLAIMED = 1 }; /* in a frame's first number */
enum { EVENTS_FRAME, STATUS_FRAME, NAME_FRAME };
enum { DESCRIBE, ACKNOWLEDGE, RESEND, APPLY };
enum { AT_NONCE = 1, AT_FIRST_NAME };                         /* places in DESCRIBE */
enum { AT_NEXT_EVENT = 1, AT_COMMAND, AT_STIMULUS, AT_VALUES }; /* and in the other commands */
enum { FEWEST_NUMBERS = 3, MOST_NUMBERS = AT_VALUES + HOLTER_MAX_VALUES };
enum { DEVICE_NAME, BUILD_NAME, RESET_CAUSE_NAME, TRAITS_NAME, ABOUT_NAMES };

enum { MORE_DIGIT = 0x24, LAST_DIGIT = 0x44, LAST_DIGITS = 56, DIGIT_BITS = 5, DIGIT_MASK = 0x1F };
enum { CHECK_ZERO = 0x30, CHECK_BITS = 6, CHECK_MASK = 0x3F, LENGTH_BITS = 2, LENGTH_MASK = 3 };
enum { /* sizes in bytes */
    CHECK_BYTES = 3,
    ENDING_BYTES = CHECK_BYTES + 1,
    EVENT_BYTES = 16,  /* at most */
    LETTER_BYTES = 2,  /* at most, for one byte of a name */
    OUTPUT_BYTES = 60, /* the longest status has 58 */
    COMMAND_BYTES = 96,
    NAME_BYTES = 400,
    CRASH_TEXT_BYTES = HOLTER_CAUSE_BYTES + sizeof " at 0x12345678"
};
enum { VERSION = 1, STATUS_PERIOD_MS = 1000, HOST_TIMEOUT_PERIODS = 10, WRITES_PER_POLL = 16 };

#define EVENT_NUMBER_MASK UINT32_C(0xFFFFF)
#define COUNT_MASK UINT32_C(0x1FFFFFFF)
#define MS_MASK UINT32_C(0x3FFFFFFF)
#define CRASH_MARK UINT32_C(0xC7A54ED1) /* unlikely in RAM that has just been powered */
#define CRC_START 0xFFFFu

struct checksum {
    uint16_t crc;
    uint8_t length;
};

/* The small fields come first, where a Cortex-M0 reaches them in one instruction. */
static struct {
    uint8_t tag;
    uint8_t command; /* the number of the latest one accepted */
    bool status_due;
    bool crashed;         /* the previous boot did */
    uint8_t host_timeout; /* status periods until the host counts as gone */
    uint8_t periods;      /* since the names were last repeated */
    uint8_t output_count;
    uint8_t output_written;
    uint8_t input_count; /* of numbers that are whole */
    uint8_t input_shift;
    uint8_t tail_count;
    uint8_t tail[CHECK_BYTES]; /* the latest bytes read, which may turn out to be the check */
    struct checksum input_sum;
    struct checksum output_sum;
    uint16_t boot;
    uint16_t held;
    uint16_t sent; /* of the events held */
    uint16_t next_name;
    uint16_t name_offset; /* not 0 while a long name's frame is unfinished */
    const struct holter_config *config;
    uint32_t oldest; /* the number of the oldest event held */
    uint32_t unmarked_drops;
    uint32_t marked_drops;
    uint32_t nonce;
    uint32_t period_began_ms;
    uint32_t input[MOST_NUMBERS];
    uint8_t output[OUTPUT_BYTES];
} agent;

static struct {
    uint16_t codes[HOLTER_SLOTS];
    uint32_t values[HOLTER_SLOTS];
    uint32_t times_ms[HOLTER_SLOTS];
} ring;

/* Recording */

static unsigned lock(void) {
    return agent.config->lock ? agent.config->lock() : 0;
}

static void unlock(unsigned saved) {
    if (agent.config->unlock) agent.config->unlock(saved);
}

/* Adds an event or counts its drop. It calls the firmware directly, to take few instructions. */
static void record(unsigned code, uint32_t value, unsigned room) {
    const struct holter_config *config = agent.config;
    if (!config) {
        agent.unmarked_drops++;
        return;
    }
    unsigned saved = config->lock ? config->lock() : 0;
    if (agent.unmarked_drops) {
        if (room == ORDINARY_ROOM) room = 0;
        if (code < BOOTED) code |= AFTER_LOSS;
    }
    unsigned held = agent.held;
    if (held < room) {
        unsigned slot = (unsigned)(agent.oldest + held) % HOLTER_SLOTS;
        agent.held = (uint16_t)(held + 1);
        ring.codes[slot] = (uint16_t)code;
        ring.values[slot] = value;
        ring.times_ms[slot] = config->milliseconds();
    } else {
        agent.unmarked_drops++;
    }
    if (config->unlock) config->unlock(saved);
}

/* A number that no table can hold must not spill into the code of another kind of event. */
static unsigned name_number(unsigned number) {
    return number - 1 < UNDECLARED ? number : (unsigned)UNDECLARED;
}

void holter_transition(unsigned stimulus, unsigned state) {
    record(name_number(stimulus), state, ORDINARY_ROOM);
}

void holter_response(unsigned response, int32_t value) {
    record(RESPONSE + name_number(response), (uint32_t)value, ORDINARY_ROOM);
}

void holter_failure(int32_t code, enum holter_severity severity, bool fatal) {
    unsigned level = (unsigned)severity;
    if (level > HOLTER_CATASTROPHIC) level = HOLTER_CATASTROPHIC;
    record(FAILURE | level << SEVERITY_SHIFT | fatal, (uint32_t)code, URGENT_ROOM);
}

void holter_restart(void) {
    record(RESTARTED, 0, ORDINARY_ROOM);
}

void holter_crash(const char *cause, uint32_t address) {
    /* Volatile, since the compiler cannot know that anything reads this after a reset. */
    volatile struct holter_retained *retained = agent.config ? agent.config->retained : NULL;
    if (!retained || retained->crash_mark == CRASH_MARK) return; /* the first cause is the root */
    if (!cause) cause = "crash";
    size_t length = strlen(cause);
    for (; length >= HOLTER_CAUSE_BYTES; length--) cause++;
    for (size_t index = 0; index <= length; index++) retained->cause[index] = cause[index];
    retained->address = address;
    retained->crash_mark = CRASH_MARK;
}

unsigned holter_pending(void) {
    if (!agent.config) return 0;
    unsigned saved = lock();
    unsigned held = agent.held;
    unlock(saved);
    return held;
}

/* Frees the oldest events, and marks any loss once the ring has room again. */
static void release(unsigned count) {
    unsigned saved = lock();
    agent.oldest += count;
    agent.held = (uint16_t)(agent.held - count);
    agent.sent = (uint16_t)(agent.sent > count ? agent.sent - count : 0);
    if (agent.unmarked_drops && agent.held <= HALF_RING) {
        unsigned slot = (unsigned)(agent.oldest + agent.held++) % HOLTER_SLOTS;
        ring.codes[slot] = LOST;
        ring.values[slot] = agent.unmarked_drops & COUNT_MASK;
        ring.times_ms[slot] = agent.config->milliseconds();
        agent.marked_drops += agent.unmarked_drops;
        agent.unmarked_drops = 0;
    }
    unlock(saved);
}

/* Frames */

static void begin_sum(struct checksum *sum) {
    sum->crc = CRC_START;
    sum->length = 0;
}

/* CRC-16/CCITT-FALSE with no table. The shifts come from its polynomial, x^16 + x^12 + x^5 + 1. */
static void add_to_sum(struct checksum *sum, unsigned byte) {
    unsigned crc = sum->crc;
    byte ^= crc >> 8;
    byte ^= byte >> 4;
    sum->crc = (uint16_t)(crc << 8 ^ byte << 12 ^ byte << 5 ^ byte);
    sum->length++;
}

static void write_check(const struct checksum *sum, uint8_t *check) {
    uint32_t bits = (uint32_t)sum->crc << LENGTH_BITS | (sum->length & LENGTH_MASK);
    for (unsigned index = CHECK_BYTES; index--; bits >>= CHECK_BITS) {
        check[index] = (uint8_t)(CHECK_ZERO + (bits & CHECK_MASK));
    }
}

static void put_digit(unsigned digit) {
    agent.output[agent.output_count++] = (uint8_t)digit;
    add_to_sum(&agent.output_sum, digit);
}

static void put_number(uint32_t number) {
    for (; number >= LAST_DIGITS; number >>= DIGIT_BITS) {
        put_digit(MORE_DIGIT + (unsigned)(number & DIGIT_MASK));
    }
    put_digit(LAST_DIGIT + (unsigned)number);
}

static void begin_frame(unsigned kind) {
    agent.output[agent.output_count++] = '~';
    begin_sum(&agent.output_sum);
    put_number((unsigned)agent.tag << TAG_SHIFT | kind);
}

static void end_frame(void) {
    write_check(&agent.output_sum, &agent.output[agent.output_count]);
    agent.output_count += CHECK_BYTES;
    agent.output[agent.output_count++] = '|';
}

/* Sending */

static void put_status(void) {
    const struct holter_names *names = agent.config->names;
    agent.status_due = false;
    begin_frame(STATUS_FRAME);
    put_number(VERSION);
    put_number(agent.boot);
    put_number(agent.nonce);
    put_number(agent.command);
    put_number(agent.oldest & COUNT_MASK);
    put_number(agent.sent);
    /* The time comes first: the host takes it that all events up to then are among those held. */
    uint32_t now_ms = agent.config->milliseconds();
    put_number(holter_pending());
    put_number(HOLTER_SLOTS);
    put_number(now_ms & MS_MASK);
    put_number(ABOUT_NAMES);
    put_number(names->state_count);
    put_number(names->stimulus_count);
    put_number(names->response_count);
    put_number(agent.marked_drops & COUNT_MASK);
    end_frame();
}

static void put_events(unsigned held) {
    uint32_t previous_ms = 0;
    begin_frame(EVENTS_FRAME);
    put_number((agent.oldest + agent.sent) & EVENT_NUMBER_MASK);
    while (agent.sent < held && agent.output_count <= OUTPUT_BYTES - EVENT_BYTES - ENDING_BYTES) {
        unsigned slot = (unsigned)(agent.oldest + agent.sent++) % HOLTER_SLOTS;
        uint32_t value = ring.values[slot];
        if (ring.codes[slot] >= RESPONSE) value = value << 1 ^ (0 - (value >> 31)); /* signed */
        put_number(ring.codes[slot]);
        put_number(value);
        put_number((ring.times_ms[slot] - previous_ms) & MS_MASK);
        previous_ms = ring.times_ms[slot];
    }
    end_frame();
}

static const char *crash_text(char *text) {
    const struct holter_retained *retained = agent.config->retained;
    char *end = text;
    for (unsigned index = 0; index < HOLTER_CAUSE_BYTES - 1 && retained->cause[index]; index++) {
        *end++ = retained->cause[index];
    }
    for (const char *letter = " at 0x"; *letter; letter++) *end++ = *letter;
    for (int shift = 28; shift >= 0; shift -= 4) {
        unsigned digit = (unsigned)(retained->address >> shift) & 0xF;
        *end++ = (char)(digit < 10 ? '0' + digit : 'a' - 10 + digit);
    }
    *end = 0;
    return text;
}

static const char *traits_text(char *text) {
    char *end = text;
    *end++ = 'n'; /* no REPL */
    if (agent.config->on_stimulus) *end++ = 'a';
    if (agent.config->on_restart) *end++ = 'r';
    if (agent.config->simulated) *end++ = 's';
    if (agent.crashed) *end++ = 'c';
    *end = 0;
    return text;
}

/* Returns a name from the four tables laid end to end, or NULL for an empty one. */
static const char *name_at(unsigned index, char *scratch) {
    const struct holter_config *config = agent.config;
    const struct holter_names *names = config->names;
    if (index == DEVICE_NAME) return config->device;
    if (index == BUILD_NAME) return config->build;
    if (index == RESET_CAUSE_NAME) return agent.crashed ? crash_text(scratch) : config->reset_cause;
    if (index == TRAITS_NAME) return traits_text(scratch);
    index -= ABOUT_NAMES;
    if (index < names->state_count) return names->states[index];
    index -= names->state_count;
    if (index < names->stimulus_count) return names->stimuli[index];
    return names->responses[index - names->stimulus_count];
}

static unsigned name_count(void) {
    const struct holter_names *names = agent.config->names;
    return (unsigned)ABOUT_NAMES + names->state_count + names->stimulus_count +
           names->response_count;
}

/* A long name's frame does not fit the output, so it is made in pieces. */
static void put_name(void) {
    char scratch[CRASH_TEXT_BYTES];
    const char *name = name_at(agent.next_name, scratch);
    if (!agent.name_offset) {
        begin_frame(NAME_FRAME);
        put_number(agent.next_name);
    }
    while (name && agent.name_offset < NAME_BYTES && name[agent.name_offset]) {
        if (agent.output_count > OUTPUT_BYTES - LETTER_BYTES - ENDING_BYTES) return;
        put_number((uint8_t)name[agent.name_offset++]);
    }
    end_frame();
    agent.name_offset = 0;
    agent.next_name++;
}

static void run_timers(void) {
    uint32_t now_ms = agent.config->milliseconds();
    if (now_ms - agent.period_began_ms < STATUS_PERIOD_MS) return;
    agent.period_began_ms = now_ms;
    agent.status_due = true;
    if (agent.host_timeout) {
        agent.host_timeout--;
    } else if (++agent.periods >= HOST_TIMEOUT_PERIODS && agent.next_name >= name_count()) {
        agent.periods = 0;
        agent.next_name = 0; /* a host on a listen-only wire cannot ask */
    }
}

static void fill_output(void) {
    unsigned held = holter_pending();
    agent.output_count = 0;
    agent.output_written = 0;
    if (agent.name_offset) {
        put_name();
    } else if (agent.status_due) {
        put_status();
    } else if (agent.sent < held && (agent.next_name >= name_count() || held > HALF_RING / 2)) {
        put_events(held); /* names go first, unless the ring is filling */
    } else if (agent.next_name < name_count()) {
        put_name();
    }
}

static void send_frames(void) {
    run_timers();
    for (unsigned writes = 0; writes < WRITES_PER_POLL; writes++) {
        /* With no host, sent events beyond half the ring give way to new ones. */
        bool give_way = !agent.host_timeout && agent.sent > HALF_RING;
        release(give_way ? agent.sent - (unsigned)HALF_RING : 0);
        if (agent.output_written == agent.output_count) fill_output();
        size_t count = (size_t)(agent.output_count - agent.output_written);
        if (!count) return;
        size_t taken = agent.config->write(&agent.output[agent.output_written], count);
        if (!taken || taken > count) return; /* the latter is a driver's -1 */
        agent.output_written = (uint8_t)(agent.output_written + taken);
    }
}

/* Receiving */

static void apply(void) {
    const struct holter_config *config = agent.config;
    uint32_t began_ms = config->milliseconds();
    uint32_t stimulus = agent.input[AT_STIMULUS];
    int32_t values[HOLTER_MAX_VALUES]; /* a copy, since a handler that flushes reads more input */
    for (unsigned index = 0; index < HOLTER_MAX_VALUES; index++) {
        uint32_t number = agent.input[AT_VALUES + index];
        values[index] = (int32_t)(number >> 1) ^ -(int32_t)(number & 1);
    }
    agent.command = (uint8_t)agent.input[AT_COMMAND];
    if (!stimulus && config->on_restart) {
        config->on_restart();
        holter_restart();
    } else if (stimulus - 1 < config->names->stimulus_count && config->on_stimulus) {
        config->on_stimulus((unsigned)stimulus, values, agent.input_count - (unsigned)AT_VALUES);
    }
    uint32_t took_ms = config->milliseconds() - began_ms;
    record(DONE, took_ms << DURATION_SHIFT | agent.command, ORDINARY_ROOM);
}

static void handle_command(bool may_apply) {
    unsigned kind = (unsigned)agent.input[0] & KIND_MASK;
    if (kind == DESCRIBE) {
        agent.nonce = agent.input[AT_NONCE];
        /* A name that is half sent must be finished. The host asks again for what it lacks. */
        if (!agent.name_offset) agent.next_name = (uint16_t)agent.input[AT_FIRST_NAME];
    }
    if (kind == DESCRIBE || agent.input[0] >> TAG_SHIFT != agent.tag) {
        agent.status_due = true;
        return;
    }
    agent.host_timeout = HOST_TIMEOUT_PERIODS;
    uint32_t count = (agent.input[AT_NEXT_EVENT] - agent.oldest) & EVENT_NUMBER_MASK;
    if (count <= holter_pending()) release((unsigned)count);
    if (kind == RESEND || !(agent.tag & CLAIMED)) {
        agent.tag |= CLAIMED;
        agent.sent = 0;
        agent.status_due = true;
    }
    bool is_new = agent.input_count >= AT_VALUES && agent.input[AT_COMMAND] != agent.command;
    if (kind == APPLY && is_new && may_apply) apply();
}

static void take_digit(unsigned digit) {
    add_to_sum(&agent.input_sum, digit);
    if (agent.input_count == MOST_NUMBERS) return;
    bool is_last = digit >= LAST_DIGIT;
    if (agent.input_shift < 32) {
        uint32_t bits = digit - (is_last ? LAST_DIGIT : MORE_DIGIT);
        agent.input[agent.input_count] |= bits << agent.input_shift;
        agent.input_shift += DIGIT_BITS;
    }
    if (is_last) {
        agent.input_count++;
        agent.input_shift = 0;
    }
}

static void clear_input(void) {
    memset(agent.input, 0, sizeof agent.input);
    agent.input_count = 0;
    agent.input_shift = 0;
    agent.tail_count = 0;
    begin_sum(&agent.input_sum);
}

/* Decodes each byte as it comes, so that no frame needs to be stored. */
static void receive_commands(bool may_apply) {
    for (unsigned reads = 0; reads < COMMAND_BYTES; reads++) {
        int byte = agent.config->read();
        if (byte < 0) return;
        if (byte == '|') {
            uint8_t check[CHECK_BYTES];
            write_check(&agent.input_sum, check);
            bool is_sound = !memcmp(check, agent.tail, CHECK_BYTES);
            if (is_sound && agent.input_count >= FEWEST_NUMBERS) handle_command(may_apply);
        }
        if (byte == '|' || byte == '!') {
            clear_input();
            continue;
        }
        if (agent.tail_count == CHECK_BYTES) {
            take_digit(agent.tail[0]);
        } else {
            agent.tail_count++;
        }
        agent.tail[0] = agent.tail[1];
        agent.tail[1] = agent.tail[2];
        agent.tail[2] = (uint8_t)byte;
    }
}

/* The main loop's calls */

void holter_begin(const struct holter_config *config) {
    struct holter_retained *retained = config->retained;
    unsigned saved = config->lock ? config->lock() : 0;
    uint32_t early_events = agent.config ? 0 : agent.unmarked_drops;
    memset(&agent, 0, sizeof agent);
    agent.config = config;
    agent.boot = config->seed;
    if (retained) {
        agent.boot = (uint16_t)(agent.boot + ++retained->boot);
        agent.crashed = retained->crash_mark == CRASH_MARK;
        retained->crash_mark = 0;
    }
    unsigned tag = agent.boot;
    while (tag >= TAGS) tag -= TAGS; /* a division would link in 270 bytes on a Cortex-M0 */
    agent.tag = (uint8_t)(tag * 2);
    agent.status_due = true;
    agent.period_began_ms = config->milliseconds();
    ring.codes[0] = BOOTED;
    ring.values[0] = 0;
    ring.times_ms[0] = agent.period_began_ms;
    agent.held = 1;
    agent.unmarked_drops = early_events;
    unlock(saved);
}

void holter_poll(void) {
    if (!agent.config) return;
    receive_commands(true);
    send_frames();
}

bool holter_flush(uint32_t timeout_ms) {
    if (!agent.config) return false;
    uint32_t began_ms = agent.config->milliseconds();
    do {
        receive_commands(false); /* the host repeats a stimulus until it is accepted */
        send_frames();
        if (!holter_pending() && agent.next_name >= name_count()) return true;
    } while (agent.config->milliseconds() - began_ms < timeout_ms);
    return false;
}

bool holter_announce_reset(uint32_t timeout_ms) {
    record(PLANNED_RESET, 0, URGENT_ROOM);
    return holter_flush(timeout_ms);
}
