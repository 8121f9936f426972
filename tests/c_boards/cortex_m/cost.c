/* The least firmware that records with a critical section. Its test calls the agent directly. */
#include "board.h"
#include "holter.h"

static const struct holter_names names;

const struct holter_config config = {
    .names = &names,
    .milliseconds = board_milliseconds,
    .lock = board_lock,
    .unlock = board_unlock,
};

int main(void) {
    return 0;
}
