/* Linked with --wrap=holter_poll, this faults once, before the agent has sent anything. */
#include "holter.h"

#define HAS_FAULTED 0xFA017EDu

void __real_holter_poll(void);

static volatile uint32_t mark HOLTER_NOINIT;

void __wrap_holter_poll(void) {
    if (mark != HAS_FAULTED) {
        mark = HAS_FAULTED;
        __asm__ volatile("udf");
    }
    __real_holter_poll();
}
