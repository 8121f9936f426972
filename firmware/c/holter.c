/* Holter's agent. docs/protocol.md defines what it sends and receives.
 *
 * An interrupt only adds events to the ring, or counts them as dropped. Everything else belongs to
 * the main loop, which reads and changes the ring's counts in the critical section.
 *
 * An event stays in the ring until a host acknowledges it. After a drop the ring stays closed until
 * the loss is marked, so that the mark lies at the gap. Urgent events have slots kept for them.
 *
 * Sending never waits, and a frame that is partly written is finished before another is made.
 * An int may have only 16 bits. Tests hold the code to 2 KB on a Cortex-M0, with little to spare.
 */
#include "holter.h"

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
    OUTPUT_BYTES = HOLTER_SLOTS <= 1024 ? 54 : 57, /* the longest status */
    COMMAND_BYTES = 96,
    NAME_BYTES = 400,
    CRASH_TEXT_BYTES = HOLTER_CAUSE_BYTES + sizeof " at 0x12345678"
};
enum { VERSION = 1, WRITES_PER_POLL = 16 };
enum { STATUS_PERIOD_MS = 1000, HOST_TIMEOUT_PERIODS = 10, NAMES_PERIODS = 10 };

#define URGENT 0x8000u /* in a code, off the wire: the event may use the slots that are kept */
#define EVENT_NUMBER_MASK UINT32_C(0xFFFFF)
#define COUNT_MASK UINT32_C(0x1FFFFFFF)
#define MS_MASK UINT32_C(0x3FFFFFFF)
#define CRASH_MARK UINT32_C(0xC7A54ED1) /* unlikely in RAM that has just been powered */
#define EMPTY_SUM (UINT32_C(0xFFFF) << LENGTH_BITS)
#define TAIL_MASK UINT32_C(0xFFFFFF)

/* The small fields come first, where a Cortex-M0 reaches them in one instruction. */
static struct {
    uint8_t tag;
    uint8_t command; /* the number of the latest one accepted */
    bool status_due;
    bool crashed; /* the previous boot did */
    uint8_t periods_left; /* until the names are repeated; over NAMES_PERIODS, there is a host */
    uint8_t after_drop; /* AFTER_LOSS while the ring is closed, and otherwise 0 */
    uint8_t output_count;
    uint8_t output_written;
    uint8_t input_count; /* of numbers that are whole */
    uint8_t input_shift;
    uint16_t boot;
    uint16_t held;
    uint16_t sent; /* of the events held */
    uint16_t next_name;
    uint16_t name_offset; /* not 0 while a long name's frame is unfinished */
    uint16_t period_began_ms;
    uint8_t output[OUTPUT_BYTES];
    const struct holter_config *config;
    uint32_t oldest; /* the number of the oldest event held */
    uint32_t unmarked_drops;
    uint32_t marked_drops;
    uint32_t nonce;
    uint32_t output_sum; /* of a body so far: its CRC, and below that the low bits of its length */
    uint32_t input_sum;
    uint32_t input_tail; /* the latest three bytes read, which may turn out to be the check */
    uint32_t input[MOST_NUMBERS];
} agent;

static struct {
    uint16_t codes[HOLTER_SLOTS];
    struct {
        uint32_t value;
        uint32_t time_ms;
    } slots[HOLTER_SLOTS];
} ring;

/* Recording */

/* Adds an event, or counts its drop. */
static void record(unsigned code, uint32_t value) {
    const struct holter_config *config = agent.config;
    unsigned saved = 0;
    if (config->lock) saved = config->lock();
    unsigned held = agent.held;
    unsigned after_drop = agent.after_drop;
    if (code & URGENT ? held < URGENT_ROOM : held < ORDINARY_ROOM && !after_drop) {
        unsigned index = (unsigned)(agent.oldest + held) % HOLTER_SLOTS;
        agent.held = (uint16_t)(held + 1);
        ring.codes[index] = (uint16_t)(code | after_drop);
        ring.slots[index].value = value;
        ring.slots[index].time_ms = config->milliseconds();
    } else {
        agent.unmarked_drops++;
        agent.after_drop = AFTER_LOSS;
    }
    if (config->unlock) config->unlock(saved);
}

/* A number that no table can hold must not spill into the code of another kind of event. */
void holter_transition(unsigned stimulus, unsigned state) {
    record(stimulus - 1 < UNDECLARED ? stimulus : (unsigned)UNDECLARED, state);
}

void holter_response(unsigned response, int32_t value) {
    if (response >= RESPONSE) response = UNDECLARED;
    record(RESPONSE + response, (uint32_t)value);
}

void holter_failure(int32_t code, enum holter_severity severity, bool fatal) {
    unsigned level = (unsigned)severity;
    if (level > HOLTER_CATASTROPHIC) level = HOLTER_CATASTROPHIC;
    record(URGENT | FAILURE | level << SEVERITY_SHIFT | fatal, (uint32_t)code);
}

void holter_restart(void) {
    record(RESTARTED, 0);
}

void holter_crash(const char *cause, uint32_t address) {
    /* Volatile, since the compiler cannot know that anything reads this after a reset. */
    volatile struct holter_retained *retained = agent.config ? agent.config->retained : NULL;
    if (!retained || retained->crash_mark == CRASH_MARK) return; /* the first cause is the root */
    const char *end = cause;
    while (*end++) {
        if (end - cause >= HOLTER_CAUSE_BYTES) cause++;
    }
    for (volatile char *copy = retained->cause; cause < end;) *copy++ = *cause++;
    retained->address = address;
    retained->crash_mark = CRASH_MARK;
}

/* Frees the oldest events if there are so many, and returns how many are held.
 * It marks a loss, and so opens the ring again, once half of it is free. */
static unsigned release(uint32_t count) {
    const struct holter_config *config = agent.config;
    unsigned saved = config->lock ? config->lock() : 0;
    unsigned held = agent.held;
    if (count <= held) {
        held -= (unsigned)count;
        agent.held = (uint16_t)held;
        agent.oldest += count;
        agent.sent = (uint16_t)(agent.sent > count ? agent.sent - count : 0);
    }
    if (agent.after_drop && held <= HALF_RING) {
        uint32_t drops = agent.unmarked_drops;
        agent.marked_drops += drops;
        agent.unmarked_drops = 0;
        agent.after_drop = 0;
        record(LOST, drops);
        held++;
    }
    if (config->unlock) config->unlock(saved);
    return held;
}

unsigned holter_pending(void) {
    return release(0);
}

/* Frames */

/* CRC-16/CCITT-FALSE with no table. The shifts come from its polynomial, x^16 + x^12 + x^5 + 1. */
static uint32_t sum_with(uint32_t sum, unsigned byte) {
    unsigned crc = (unsigned)(sum >> LENGTH_BITS);
    byte ^= crc >> 8;
    byte ^= byte >> 4;
    crc = (uint16_t)(crc << 8 ^ byte << 12 ^ byte << 5 ^ byte);
    return (uint32_t)crc << LENGTH_BITS | ((sum + 1) & LENGTH_MASK);
}

/* Returns the three bytes of the check, the first highest. */
static uint32_t check_of(uint32_t sum) {
    uint32_t first = sum >> 2 * CHECK_BITS;
    uint32_t second = sum >> CHECK_BITS & CHECK_MASK;
    uint32_t third = sum & CHECK_MASK;
    return (first << 16 | second << 8 | third) + CHECK_ZERO * UINT32_C(0x010101);
}

static void put_byte(uint32_t byte) {
    agent.output[agent.output_count++] = (uint8_t)byte;
    agent.output_sum = sum_with(agent.output_sum, (uint8_t)byte);
}

static void put_number(uint32_t number) {
    for (; number >= LAST_DIGITS; number >>= DIGIT_BITS) {
        put_byte(MORE_DIGIT + (number & DIGIT_MASK));
    }
    put_byte(LAST_DIGIT + number);
}

static void begin_frame(unsigned kind) {
    put_byte('~');
    agent.output_sum = EMPTY_SUM;
    put_number((unsigned)agent.tag << TAG_SHIFT | kind);
}

static void end_frame(void) {
    uint32_t sum = agent.output_sum;
    for (int shift = 2 * CHECK_BITS; shift >= 0; shift -= CHECK_BITS) {
        put_byte(CHECK_ZERO + (sum >> shift & CHECK_MASK));
    }
    put_byte('|');
}

/* Sending */

static void put_status(uint32_t now_ms, unsigned held) {
    const struct holter_names *names = agent.config->names;
    agent.status_due = false;
    begin_frame(STATUS_FRAME);
    put_number(VERSION);
    put_number(agent.boot);
    put_number(agent.nonce);
    put_number(agent.command);
    put_number(agent.oldest & COUNT_MASK);
    put_number(agent.sent);
    put_number(held);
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
        unsigned index = (unsigned)(agent.oldest + agent.sent++) % HOLTER_SLOTS;
        uint32_t value = ring.slots[index].value;
        unsigned code = ring.codes[index] & ~URGENT;
        if (code >= BOOTED) code &= ~(unsigned)AFTER_LOSS; /* only a failure has flags */
        if (code >= RESPONSE) value = value << 1 ^ (0 - (value >> 31)); /* the sign goes lowest */
        put_number(code);
        put_number(value);
        put_number((ring.slots[index].time_ms - previous_ms) & MS_MASK);
        previous_ms = ring.slots[index].time_ms;
    }
    end_frame();
}

static char *append(char *end, const char *text) {
    for (unsigned left = HOLTER_CAUSE_BYTES - 1; left && *text; left--) *end++ = *text++;
    return end;
}

static const char *crash_text(char *text) {
    const struct holter_retained *retained = agent.config->retained;
    char *end = append(append(text, retained->cause), " at 0x");
    for (int shift = 28; shift >= 0; shift -= 4) {
        unsigned digit = (unsigned)(retained->address >> shift) & 0xF;
        *end++ = (char)(digit < 10 ? '0' + digit : 'a' - 10 + digit);
    }
    *end = 0;
    return text;
}

/* The host ignores a letter that it does not know. */
static const char *traits_text(char *text) {
    text[0] = 'n'; /* no REPL */
    text[1] = agent.config->on_stimulus ? 'a' : '-';
    text[2] = agent.config->on_restart ? 'r' : '-';
    text[3] = agent.config->simulated ? 's' : 0;
    text[4] = 0;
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

static void run_timers(uint16_t now_ms) {
    if ((uint16_t)(now_ms - agent.period_began_ms) < STATUS_PERIOD_MS) return;
    agent.period_began_ms = now_ms;
    agent.status_due = true;
    if (agent.periods_left) {
        agent.periods_left--;
    } else if (agent.next_name >= name_count()) {
        agent.periods_left = NAMES_PERIODS - 1;
        agent.next_name = 0; /* a host on a listen-only wire cannot ask */
    }
}

static void fill_output(uint32_t now_ms, unsigned held) {
    agent.output_count = 0;
    agent.output_written = 0;
    bool is_between_frames = !agent.name_offset;
    bool has_names = agent.next_name < name_count();
    if (is_between_frames && agent.status_due) {
        put_status(now_ms, held);
    } else if (is_between_frames && agent.sent < held && (!has_names || held > HALF_RING / 2)) {
        put_events(held); /* names go first, unless the ring is filling */
    } else if (has_names) {
        put_name();
    }
}

static void send_frames(void) {
    for (unsigned writes = 0; writes < WRITES_PER_POLL; writes++) {
        /* The time comes first: a status says that it holds all events up to its time. */
        uint32_t now_ms = agent.config->milliseconds();
        run_timers((uint16_t)now_ms);
        /* With no host, sent events beyond half the ring give way to new ones. */
        bool give_way = agent.periods_left <= NAMES_PERIODS && agent.sent > HALF_RING;
        unsigned held = release(give_way ? agent.sent - (unsigned)HALF_RING : 0);
        if (agent.output_written == agent.output_count) fill_output(now_ms, held);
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
    unsigned count = agent.input_count - (unsigned)AT_VALUES;
    int32_t values[HOLTER_MAX_VALUES]; /* a copy, since a handler that flushes reads more input */
    for (unsigned index = 0; index < HOLTER_MAX_VALUES; index++) {
        uint32_t number = index < count ? agent.input[AT_VALUES + index] : 0;
        values[index] = (int32_t)(number >> 1) ^ -(int32_t)(number & 1);
    }
    agent.command = (uint8_t)agent.input[AT_COMMAND];
    if (!stimulus && config->on_restart) {
        config->on_restart();
        holter_restart();
    } else if (stimulus - 1 < config->names->stimulus_count && config->on_stimulus) {
        config->on_stimulus((unsigned)stimulus, values, count);
    }
    uint32_t took_ms = config->milliseconds() - began_ms;
    record(DONE, took_ms << DURATION_SHIFT | agent.command);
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
    agent.periods_left = HOST_TIMEOUT_PERIODS + NAMES_PERIODS;
    release((agent.input[AT_NEXT_EVENT] - agent.oldest) & EVENT_NUMBER_MASK);
    if (kind == RESEND || !(agent.tag & CLAIMED)) {
        agent.tag |= CLAIMED;
        agent.sent = 0;
        agent.status_due = true;
    }
    bool is_new = agent.input_count >= AT_VALUES && agent.input[AT_COMMAND] != agent.command;
    if (kind == APPLY && is_new && may_apply) apply();
}

static void take_digit(unsigned digit) {
    agent.input_sum = sum_with(agent.input_sum, digit);
    if (agent.input_count == MOST_NUMBERS) return;
    uint32_t *number = &agent.input[agent.input_count];
    bool is_last = digit >= LAST_DIGIT;
    if (!agent.input_shift) *number = 0;
    uint32_t bits = digit - (is_last ? LAST_DIGIT : MORE_DIGIT);
    *number |= bits << agent.input_shift % 32; /* only noise makes a number longer */
    agent.input_shift += DIGIT_BITS;
    if (is_last) {
        agent.input_count++;
        agent.input_shift = 0;
    }
}

/* Decodes each byte as it comes, so that no frame needs to be stored. */
static void receive_commands(bool may_apply) {
    for (unsigned reads = 0; reads < COMMAND_BYTES; reads++) {
        int byte = agent.config->read();
        if (byte < 0) return;
        if (byte == '|' || byte == '!') {
            bool is_sound = byte == '|' && agent.input_tail == check_of(agent.input_sum);
            if (is_sound && agent.input_count >= FEWEST_NUMBERS) handle_command(may_apply);
            agent.input_tail = 0;
            agent.input_count = 0;
            agent.input_shift = 0;
            agent.input_sum = EMPTY_SUM;
        } else {
            unsigned digit = (unsigned)(agent.input_tail >> 16);
            agent.input_tail = (agent.input_tail << 8 | (uint8_t)byte) & TAIL_MASK;
            if (digit) take_digit(digit);
        }
    }
}

/* The main loop's calls */

void holter_begin(const struct holter_config *config) {
    struct holter_retained *retained = config->retained;
    agent.boot = config->seed;
    if (retained) {
        agent.boot = (uint16_t)(agent.boot + ++retained->boot);
        agent.crashed = retained->crash_mark == CRASH_MARK;
        retained->crash_mark = 0;
    }
    unsigned tag = agent.boot;
    while (tag >= TAGS) tag -= TAGS; /* a Cortex-M0 would need a library to divide */
    agent.tag = (uint8_t)(tag * 2);
    agent.status_due = true;
    agent.periods_left = NAMES_PERIODS;
    agent.config = config;
    record(BOOTED, 0);
}

void holter_poll(void) {
    receive_commands(true);
    send_frames();
}

bool holter_flush(uint32_t timeout_ms) {
    uint32_t began_ms = agent.config->milliseconds();
    do {
        receive_commands(false); /* the host repeats a stimulus until it is accepted */
        send_frames();
        if (!holter_pending() && agent.next_name >= name_count()) return true;
    } while (agent.config->milliseconds() - began_ms < timeout_ms);
    return false;
}

bool holter_announce_reset(uint32_t timeout_ms) {
    record(URGENT | PLANNED_RESET, 0);
    return holter_flush(timeout_ms);
}
