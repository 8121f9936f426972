#include "board.h"
#include "holter.h"

/* The CMSIS function, which a vendor's headers would supply. */
static void NVIC_SystemReset(void) {
    __asm__ volatile("dsb" : : : "memory");
    REGISTER(0xE000ED0C) = 0x05FA0004;
    for (;;) {}
}

__attribute__((used)) void report_fault(const uint32_t *stacked) {
    holter_crash("HardFault", stacked[6]); /* the program counter */
    NVIC_SystemReset();
}

/* Bit 2 of lr says on which of the two stacks the processor saved its registers. */
__attribute__((naked)) void HardFault_Handler(void) {
    __asm__ volatile(
        "   mrs r0, msp\n"
        "   mov r1, lr\n"
        "   movs r2, #4\n"
        "   tst r1, r2\n"
        "   beq 1f\n"
        "   mrs r0, psp\n"
        "1: bl report_fault\n");
}
