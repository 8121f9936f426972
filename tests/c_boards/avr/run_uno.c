/* Runs an ELF file on simavr's ATmega328P, with its UART on standard input and output. */

#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#define CLOCK_HZ 16000000
#define CYCLES_PER_BYTE (CLOCK_HZ / 11520) /* at 115200 baud */

static int wire; /* standard output, which simavr's own messages must stay out of */
static int uart_has_room = 1;

static void send_byte(avr_irq_t *irq, uint32_t value, void *unused) {
    unsigned char byte = (unsigned char)value;
    if (write(wire, &byte, 1) != 1) _exit(0);
}

static void uart_ready(avr_irq_t *irq, uint32_t value, void *unused) { uart_has_room = 1; }
static void uart_full(avr_irq_t *irq, uint32_t value, void *unused) { uart_has_room = 0; }

static avr_irq_t *uart_line(avr_t *avr, int line) {
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), line);
}

static void receive_byte(avr_t *avr) {
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    unsigned char byte;
    if (uart_has_room && poll(&input, 1, 0) > 0) {
        if (read(STDIN_FILENO, &byte, 1) != 1) _exit(0);
        avr_raise_irq(uart_line(avr, UART_IRQ_INPUT), byte);
    }
}

int main(int count, char **arguments) {
    static elf_firmware_t firmware;
    uint32_t no_flags = 0; /* so that simavr neither prints the bytes nor sleeps between them */
    wire = dup(STDOUT_FILENO);
    if (count != 2 || !freopen("/dev/null", "w", stdout)) return 2;
    if (elf_read_firmware(arguments[1], &firmware)) return 2;

    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    firmware.frequency = CLOCK_HZ;
    avr_load_firmware(avr, &firmware);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(uart_line(avr, UART_IRQ_OUTPUT), send_byte, NULL);
    avr_irq_register_notify(uart_line(avr, UART_IRQ_OUT_XON), uart_ready, NULL);
    avr_irq_register_notify(uart_line(avr, UART_IRQ_OUT_XOFF), uart_full, NULL);

    /* One of simavr's own timers would not outlast a reset. */
    for (avr_cycle_count_t received_at = 0;;) {
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) return 1;
        if (avr->cycle - received_at >= CYCLES_PER_BYTE) {
            received_at = avr->cycle;
            receive_byte(avr);
        }
    }
}
