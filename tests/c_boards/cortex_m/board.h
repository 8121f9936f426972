/* QEMU's micro:bit, as far as the agent needs it. */
#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

int board_read(void);
size_t board_write(const uint8_t *bytes, size_t count);
uint32_t board_milliseconds(void);
unsigned board_lock(void);
void board_unlock(unsigned saved);

#endif
