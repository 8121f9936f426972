/* Linked with --wrap=holter_transition, this runs the instruction FAULT in the seventh step, once.
 * The address in r0 is odd, and has no memory. */
#include "holter.h"

#define HAS_FAULTED 0xFA017EDu

void __real_holter_transition(unsigned stimulus, unsigned state);

static volatile uint32_t mark HOLTER_NOINIT;
static unsigned steps;

/* An RTOS runs its tasks on the process stack, and its handlers on the main one. */
#ifdef ON_PROCESS_STACK
#define CHOOSE_STACK "ldr r0, =0x20002000\n msr psp, r0\n movs r0, #2\n msr control, r0\n isb\n"
#else
#define CHOOSE_STACK ""
#endif

void __wrap_holter_transition(unsigned stimulus, unsigned state) {
    if (++steps == 7 && mark != HAS_FAULTED) {
        mark = HAS_FAULTED;
        __asm__ volatile(".syntax unified\n" CHOOSE_STACK "ldr r0, =0x70000001\n"
                         "faulting_instruction: " FAULT "\n" : : : "r0", "cc", "memory");
    }
    __real_holter_transition(stimulus, state);
}
