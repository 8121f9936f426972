/* The names of a usage model, for Holter's C agent.
 * Written by `holter model MODEL --write FILE.h`: change the model, and write it again. */
#ifndef HOLTER_MODEL_H
#define HOLTER_MODEL_H

#include "holter.h"

enum holter_state_name {
    HOLTER_STATE_OFF = 1,
    HOLTER_STATE_ON = 2,
    HOLTER_STATE_DONE = 3
};

static const char *const holter_model_states[] = {
    "Off", /* HOLTER_STATE_OFF */
    "On", /* HOLTER_STATE_ON */
    "Done", /* HOLTER_STATE_DONE */
};

enum holter_stimulus_name {
    HOLTER_STIMULUS_PRESS = 1,
    HOLTER_STIMULUS_KNOCK = 2
};

static const char *const holter_model_stimuli[] = {
    "press", /* HOLTER_STIMULUS_PRESS */
    "knock", /* HOLTER_STIMULUS_KNOCK */
};

enum holter_response_name {
    HOLTER_RESPONSE_LIGHT = 1
};

static const char *const holter_model_responses[] = {
    "light", /* HOLTER_RESPONSE_LIGHT */
};

static const struct holter_names holter_model = {
    holter_model_states, holter_model_stimuli, holter_model_responses,
    3, 2, 1
};

#endif
