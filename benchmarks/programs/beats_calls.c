/* Runs the R detector over one lead, `chunk` samples a call. */
#include "cardiorig/beats.h"

static void count_beat(void *beats, uint32_t sample)
{
    (void)sample;
    ++*(uint32_t *)beats;
}

/* Returns the number of beats, and leaves the bytes of state in `size`. */
uint32_t detect(const int16_t *samples, size_t count, uint32_t rate_hz, size_t chunk, uint32_t *size)
{
    static uint64_t memory[256];
    uint32_t beats = 0;
    const cr_beats_settings settings = {rate_hz, 1, 10, count_beat, &beats};
    cr_beats *detector = NULL;
    *size = (uint32_t)cr_beats_size(&settings);
    if (cr_beats_init(&detector, &settings, memory, sizeof memory) == CR_OK) {
        for (size_t done = 0; done < count; done += chunk) {
            cr_beats_push(detector, samples + done, count - done < chunk ? count - done : chunk, 1);
        }
        cr_beats_finish(detector);
    }
    return beats;
}
