/* Takes the place of the kettle's native.c. */
#include "board.h"
#include "kettle.h"

static struct holter_retained retained HOLTER_NOINIT;

static struct holter_config config = {
    .read = board_read,
    .write = board_write,
    .milliseconds = board_milliseconds,
    .retained = &retained,
};

int main(void) {
    kettle_begin(&config);
    for (;;) holter_poll();
}
