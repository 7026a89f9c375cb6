/* Calls a key-point coder once for each sample, as a sampling interrupt would, and times every call. */
#include "cardiorig/keypoints.h"

#define SYSTICK                                                                                              \
    ((volatile uint32_t *)0xE000E010u) /* control, reload, and a count of 24 bits that runs down */

static void discard(void *context, uint8_t byte)
{
    (void)context;
    (void)byte;
}

/* With a `max_error` of 0, the paper's method. Returns the bytes of state. */
size_t time_calls(const int16_t *samples, size_t count, uint32_t max_error, uint32_t *cycles)
{
    static int16_t buffer[385];
    static cr_flanks flanks;
    static cr_keypoints keypoints;
    const cr_sink sink = {discard, NULL};
    cr_flanks_init(&flanks, &(cr_flanks_settings){200, max_error, 384, 12}, buffer, sink);
    cr_keypoints_init(&keypoints, &(cr_keypoints_settings){200, 0, false}, sink);
    SYSTICK[1] = 0xFFFFFF;
    SYSTICK[0] = 5;
    for (size_t i = 0; i < count; i++) {
        const int16_t sample = samples[i];
        uint32_t before = 0;
        if (max_error) {
            before = SYSTICK[2];
            cr_flanks_push(&flanks, samples + i, 1);
        } else {
            before = SYSTICK[2];
            cr_keypoints_put(&keypoints, sample);
        }
        cycles[i] = (before - SYSTICK[2]) & 0xFFFFFF;
    }
    return max_error ? sizeof flanks + sizeof buffer : sizeof keypoints;
}
