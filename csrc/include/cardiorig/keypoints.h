/* PPG key points, a sample at a time: the bounded mode (flanks) and the paper's method (keypoints).
 * One coder takes one channel. Its bytes do not depend on how the samples are split over calls. */
#ifndef CARDIORIG_KEYPOINTS_H
#define CARDIORIG_KEYPOINTS_H

#include "cardiorig/stream.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The members of the types below are private, but for those of the settings. */
typedef struct {
    cr_sink sink;
    uint32_t count; /* of bits, modulo 2^32 */
    uint32_t held;
} cr_bit_writer;

/* ---- The bounded mode ---- */

#define CR_MAX_SPAN 4096
#define CR_MAX_ERROR 16384

typedef struct {
    uint32_t rate_hz;   /* 1 to 100,000, rounded up */
    uint32_t max_error; /* in codes, up to CR_MAX_ERROR */
    uint32_t span;      /* 2 to CR_MAX_SPAN. A sample has left within twice this many. */
    uint32_t bits;      /* of the ADC, 2 to 16 */
} cr_flanks_settings;

typedef struct {
    uint16_t shape[17];
    uint16_t length, length_rice, end_rice;
    int16_t end;
} cr_flank_side;

typedef struct {
    cr_flank_side sides[2]; /* falling, rising */
    uint16_t level_rice[2];
    uint16_t max_error;
    int16_t value;
    bool rising;
} cr_flank_context;

typedef struct {
    cr_bit_writer writer;
    cr_flank_context context;
    int16_t *samples; /* since the last key point that was sent */
    int16_t biases[2][4];
    int32_t high, low;
    int32_t best, back; /* places in `samples`; at 0 or before, their values alone remain */
    int16_t best_value, back_value;
    uint16_t count, span, dwell, widest_hysteresis;
    uint8_t decay_bits;
    int8_t direction;
} cr_flanks;

/* `buffer` holds span + 1 samples. With a span of 384, that and the coder take under 1 KB. */
cr_status cr_flanks_init(cr_flanks *coder, const cr_flanks_settings *settings, int16_t *buffer, cr_sink sink);

/* Most samples are only stored. One that completes a flank sends it: at most 6 bytes a sample, and 16 more.
 */
void cr_flanks_push(cr_flanks *coder, const int16_t *samples, size_t count);

/* After at least one sample and at most 2^20. The coder then needs cr_flanks_init again. */
void cr_flanks_finish(cr_flanks *coder);

/* Write (count - 1) * factor + 1 samples. `factor` is 1 to 64. Any bytes are safe to pass. */
cr_status cr_unflanks(const uint8_t *bytes, size_t size, uint32_t count, uint32_t factor, uint32_t max_error,
                      int16_t *samples);

/* ---- The paper's method ---- */

#define CR_MAX_SLOPE 16777215

typedef struct {
    uint32_t rate_hz; /* 1 to 100,000, rounded up */
    uint32_t slope;   /* where steep begins, in codes a second; 0 adapts */
    bool inflections;
} cr_keypoints_settings;

/* 128 bytes on a 32-bit core. */
typedef struct {
    uint8_t reach, waiting;
    int8_t direction;
    uint8_t flags;
    uint16_t countdown, period, fixed, steepest[2];
    int16_t best, sent_value, inflection_value;
    uint16_t inflection_slope, distance_rice, rise_rice;
    uint16_t run;               /* how long the signal has stayed at `best` */
    int16_t calm_from, calm_to; /* within these, the slope in the signal's direction changes nothing */
    uint32_t time, first, sent, inflection;
    cr_bit_writer writer;
    int16_t recent[32];
} cr_keypoints;

cr_status cr_keypoints_init(cr_keypoints *coder, const cr_keypoints_settings *settings, cr_sink sink);

/* A sample sends at most three points, of at most 13 bytes each. */
void cr_keypoints_put(cr_keypoints *coder, int16_t sample);
void cr_keypoints_push(cr_keypoints *coder, const int16_t *samples, size_t count);

/* After at least one sample and at most 2^20. The coder then needs cr_keypoints_init again. */
void cr_keypoints_finish(cr_keypoints *coder);

/* Write (count - 1) * factor + 1 samples. `factor` is 1 to 64. Any bytes are safe to pass. */
cr_status cr_unkeypoints(const uint8_t *bytes, size_t size, uint32_t count, uint32_t factor,
                         int16_t *samples);

/* ---- Either, as the codec of a stream ---- */

#define CR_CODEC_KEYPOINTS 2

/* The error is in hundredths of a percent of the ADC's full scale, up to 2500. */
cr_status cr_flanks_configure(cr_header *header, uint32_t max_error_hundredths, uint32_t max_delay_ms);
cr_status cr_keypoints_configure(cr_header *header, uint32_t slope, bool inflections);

extern const cr_encoding cr_keypoints_encoding;
extern const cr_decoding cr_keypoints_decoding;

#ifdef __cplusplus
}
#endif

#endif
