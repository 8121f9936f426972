/* Start-up code and drivers. The registers are those of the nRF51 Series Reference Manual. */
#include "board.h"

#define UART_START_RX REGISTER(0x40002000)
#define UART_START_TX REGISTER(0x40002008)
#define UART_RX_READY REGISTER(0x40002108)
#define UART_TX_READY REGISTER(0x4000211C)
#define UART_ENABLE REGISTER(0x40002500)
#define UART_RXD REGISTER(0x40002518)
#define UART_TXD REGISTER(0x4000251C)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)

enum { UART_ENABLED = 4, SYSTICK_INTERRUPTING = 7, CYCLES_PER_MS = 16000 };

extern uint32_t data_in_flash[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(void);
void HardFault_Handler(void);
void TIMER0_IRQHandler(void) __attribute__((weak));

static volatile uint32_t now_ms;
static int is_sending;

int board_read(void) {
    if (!UART_RX_READY) return -1;
    UART_RX_READY = 0;
    return (int)UART_RXD;
}

size_t board_write(const uint8_t *bytes, size_t count) {
    size_t taken = 0;
    while (taken < count && (!is_sending || UART_TX_READY)) {
        is_sending = 1;
        UART_TX_READY = 0;
        UART_TXD = bytes[taken++];
    }
    return taken;
}

uint32_t board_milliseconds(void) {
    return now_ms;
}

unsigned board_lock(void) {
    unsigned saved;
    __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(saved) : : "memory");
    return saved;
}

void board_unlock(unsigned saved) {
    __asm__ volatile("msr primask, %0" : : "r"(saved) : "memory");
}

static void SysTick_Handler(void) {
    now_ms++;
}

void Reset_Handler(void) {
    const uint32_t *from = data_in_flash;
    for (uint32_t *word = data_start; word < data_end; word++) *word = *from++;
    for (uint32_t *word = bss_start; word < bss_end; word++) *word = 0;
    UART_ENABLE = UART_ENABLED;
    UART_START_RX = 1;
    UART_START_TX = 1;
    SYSTICK_RELOAD = CYCLES_PER_MS - 1;
    SYSTICK_CONTROL = SYSTICK_INTERRUPTING;
    main();
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    [0] = (void (*)(void))stack_top,
    [1] = Reset_Handler,
    [3] = HardFault_Handler,
    [15] = SysTick_Handler,
    [16 + 8] = TIMER0_IRQHandler,
};
