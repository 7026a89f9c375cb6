/* Filter, limiter, adaptive threshold and refinement. The filter's taps are n of 1, n of -2 and n of 1, kept
 * as a running sum. Headroom: its output has 23 bits, the sum over the leads saturates at 2^23, and the sum
 * of that over a window stays under 2^30. */
#include "cardiorig/beats.h"

#include "arithmetic.h"
#include "container.h"

enum {
    MAX_LEADS = 12,
    MAX_MAGNITUDE = 1 << 23,
    MAX_EARLY_PEAKS = 10 /* peaks are over a fifth of a second apart */
};

/* A maximum of the energy: when it was and how high, and the R wave under it. A height of 0 is none. */
typedef struct {
    int32_t time, height, position, sharpness;
} peak;

struct cr_beats {
    int32_t time, energy, hold;
    uint32_t leads, taps, window, mask, slot;
    int16_t *history;    /* for each lead a ring of mask + 1 samples */
    int32_t *magnitudes; /* a ring of `window` */
    bool rising, learning;
    peak held;
    int32_t filtered[MAX_LEADS];

    int32_t rate_hz, last_sample, floor, signal, noise, interval;
    peak last, passed_over; /* the last beat, and the highest peak since */
    uint32_t early_count;
    peak early[MAX_EARLY_PEAKS];
    void (*found)(void *context, uint32_t sample);
    void *context;
};

static uint32_t taps_at(uint32_t rate_hz)
{
    return (28 * rate_hz + 500) / 1000;
}

/* A power of two that reaches back to all that `hold_peak` reads. */
static uint32_t ring_length(uint32_t rate_hz)
{
    return UINT32_C(2) << cr_log2(3 * taps_at(rate_hz) + rate_hz / 10);
}

size_t cr_beats_size(const cr_beats_settings *settings)
{
    const uint32_t rate_hz = settings->rate_hz, leads = settings->leads;
    if (rate_hz < 125 || rate_hz > 1000 || leads < 1 || leads > MAX_LEADS || settings->floor_codes > 4096) {
        return 0;
    }
    return sizeof(cr_beats) + rate_hz / 10 * sizeof(int32_t) + leads * ring_length(rate_hz) * sizeof(int16_t);
}

cr_status cr_beats_init(cr_beats **detector, const cr_beats_settings *settings, void *memory, size_t size)
{
    const size_t needed = cr_beats_size(settings);
    if (needed == 0 || settings->found == NULL) {
        return CR_ERROR_PARAMETER;
    }
    if (!cr_memory_fits(memory, size, needed)) {
        return CR_ERROR_MEMORY;
    }
    const uint32_t rate_hz = settings->rate_hz, taps = taps_at(rate_hz), window = rate_hz / 10;
    cr_beats *self = memory;
    *self = (cr_beats){
        .hold = (int32_t)rate_hz / 5,
        .leads = settings->leads,
        .taps = taps,
        .window = window,
        .mask = ring_length(rate_hz) - 1,
        .magnitudes = (int32_t *)(self + 1),
        .history = (int16_t *)((int32_t *)(self + 1) + window),
        .learning = true,
        .rate_hz = (int32_t)rate_hz,
        .last_sample = INT32_MAX,
        .floor = (int32_t)(settings->floor_codes * taps * window / 2),
        .interval = (int32_t)rate_hz,
        .last = {.position = -1},
        .found = settings->found,
        .context = settings->context,
    };
    CR_ROLLED
    for (size_t i = 0; i < window; i++) {
        self->magnitudes[i] = 0;
    }
    *detector = self;
    return CR_OK;
}

static int32_t threshold(const cr_beats *self)
{
    return self->noise + ((self->signal - self->noise) >> 4) * 5;
}

static void accept(cr_beats *self, peak beat, unsigned weight_bits)
{
    self->signal += (CR_LEAST(beat.height, 2 * self->signal + self->floor) - self->signal) >> weight_bits;
    if (self->last.position >= 0) {
        self->interval += (CR_LEAST(beat.time - self->last.time, 2 * self->rate_hz) - self->interval) >> 3;
    }
    self->last = beat;
    self->passed_over.height = 0;
    self->found(self->context, (uint32_t)beat.position);
}

/* Tell a beat from noise and T waves, by levels that follow both. */
static void judge(cr_beats *self, peak next)
{
    if (self->passed_over.height > 0 && next.time - self->last.time > self->interval * 13 / 8 &&
        self->passed_over.height > threshold(self) >> 1) {
        accept(self, self->passed_over, 2);
    }
    const int32_t since = next.time - self->last.time;
    const bool weak = next.height < self->last.height / 2 || next.sharpness < self->last.sharpness / 3;
    const bool t_wave = weak && since < self->rate_hz * 9 / 25;
    const bool may_be_beat = next.height >= self->floor && next.position > self->last.position && !t_wave;
    if (may_be_beat && next.height > threshold(self)) {
        accept(self, next, 3);
        return;
    }
    self->noise += (CR_LEAST(next.height, self->signal) - self->noise) >> 3;
    if (may_be_beat && next.height > self->passed_over.height) {
        self->passed_over = next;
    }
    if (since > 2 * self->rate_hz) { /* the beats have shrunk, or an artefact has raised the level */
        self->signal -= self->signal / 4;
        self->noise = CR_LEAST(self->noise, self->signal / 2);
    }
}

/* The first level is that of the highest peak in the first two seconds, which wait for it. */
static void end_learning(cr_beats *self)
{
    self->learning = false;
    self->noise = self->signal / 8;
    CR_ROLLED
    for (uint32_t i = 0; i < self->early_count; i++) {
        judge(self, self->early[i]);
    }
}

CR_APART void release(cr_beats *self)
{
    const peak next = self->held;
    self->held.height = 0;
    if (self->learning && next.time < 2 * self->rate_hz) {
        self->early[self->early_count++] = next;
        self->signal = next.height > self->signal ? next.height : self->signal;
        return;
    }
    if (self->learning) {
        end_learning(self);
    }
    judge(self, next);
}

/* The R wave is the sample near the filter's largest output that stands out most from those `taps` away. */
CR_APART void hold_peak(cr_beats *self)
{
    const uint32_t taps = self->taps, mask = self->mask;
    uint32_t age = 0, slot = self->slot, sharpest = 0;
    int32_t largest = -1;
    CR_ROLLED
    for (uint32_t back = 0; back < self->window; back++) {
        slot = (slot ? slot : self->window) - 1;
        if (self->magnitudes[slot] > largest) {
            largest = self->magnitudes[slot];
            age = back;
        }
    }
    const int32_t first = self->time - (int32_t)(age + 3 * taps / 2 + taps / 2);
    int32_t position = first;
    CR_ROLLED
    for (int32_t time = first; time <= first + (int32_t)(taps / 2 * 2); time++) {
        const uint32_t at = (uint32_t)time;
        const int16_t *ring = self->history;
        uint32_t sharpness = 0;
        CR_ROLLED
        for (uint32_t lead = 0; lead < self->leads; lead++, ring += mask + 1) {
            sharpness +=
                cr_magnitude(2 * ring[at & mask] - ring[(at - taps) & mask] - ring[(at + taps) & mask]);
        }
        if (sharpness > sharpest) {
            sharpest = sharpness;
            position = time;
        }
    }
    self->held =
        (peak){self->time, self->energy, cr_clamp(position, 0, self->last_sample), (int32_t)sharpest};
}

/* Gives the magnitude of the filter's output. */
CR_INLINE uint32_t filter(cr_beats *self, size_t lead, int16_t sample)
{
    const uint32_t now = (uint32_t)self->time, taps = self->taps, mask = self->mask;
    int16_t *ring = self->history + lead * (mask + 1);
    const int32_t inner = ring[(now - 2 * taps) & mask] - ring[(now - taps) & mask];
    self->filtered[lead] += sample + 3 * inner - ring[(now - 3 * taps) & mask];
    ring[now & mask] = sample;
    return cr_magnitude(self->filtered[lead]);
}

/* With `samples` NULL, each lead stays where it was. */
CR_APART uint32_t filter_leads(cr_beats *self, const int16_t *samples, size_t stride)
{
    const int16_t *last = self->history + (((uint32_t)self->time - 1) & self->mask);
    uint32_t total = 0;
    CR_ROLLED
    for (size_t lead = 0; lead < self->leads; lead++) {
        total +=
            filter(self, lead, (int16_t)(samples ? samples[lead * stride] : last[lead * (self->mask + 1)]));
    }
    return total;
}

CR_INLINE void take(cr_beats *self, uint32_t total)
{
    const int32_t magnitude = CR_LEAST((int32_t)total, MAX_MAGNITUDE);
    const int32_t change = magnitude - self->magnitudes[self->slot];
    self->magnitudes[self->slot] = magnitude;
    self->slot = self->slot + 1 < self->window ? self->slot + 1 : 0;

    if (self->time - self->held.time > self->hold && self->held.height > 0) {
        release(self);
    }
    if (change < 0 && self->rising && self->energy > self->held.height) {
        hold_peak(self);
    }
    if (change != 0) {
        self->rising = change > 0;
        self->energy += change;
    }
    self->time++;
}

/* The first sample stands for all before it. */
CR_APART void fill_history(cr_beats *self, const int16_t *samples, size_t stride)
{
    CR_ROLLED
    for (size_t i = 0; i < (size_t)self->leads * (self->mask + 1); i++) {
        self->history[i] = samples[i / (self->mask + 1) * stride];
    }
}

void cr_beats_push(cr_beats *detector, const int16_t *samples, size_t count, size_t stride)
{
    if (detector->time == 0 && count > 0) {
        fill_history(detector, samples, stride);
    }
    CR_ROLLED
    for (const int16_t *end = samples + count; samples != end; samples++) {
        take(detector,
             detector->leads == 1 ? filter(detector, 0, *samples) : filter_leads(detector, samples, stride));
    }
}

void cr_beats_finish(cr_beats *detector)
{
    detector->last_sample = detector->time - 1;
    CR_ROLLED
    for (uint32_t i = 0; detector->last_sample >= 0 && i < 3 * detector->taps + detector->window; i++) {
        take(detector, filter_leads(detector, NULL, 0));
    }
    if (detector->held.height > 0) {
        release(detector);
    }
    if (detector->learning) {
        end_learning(detector);
    }
}
