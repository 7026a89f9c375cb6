/* What all of the cardiorig kernels share.
 *
 * The kernels are freestanding C99. They use no heap, no floats and no mutable globals: the caller owns all
 * memory, so separate objects may be used from separate threads or interrupts. */
#ifndef CARDIORIG_BASE_H
#define CARDIORIG_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CR_MAX_CHANNELS 32

typedef enum {
    CR_OK = 0,
    CR_ERROR_PARAMETER = 1,  /* a setting or a value is out of range */
    CR_ERROR_FORMAT = 2,     /* bytes that no encoder can have written */
    CR_ERROR_TRUNCATED = 3,  /* the bytes end before the item does */
    CR_ERROR_MEMORY = 4,     /* the memory given is too small, or not aligned to 8 bytes */
    CR_ERROR_STATE = 5,      /* a call out of turn */
    CR_ERROR_UNSUPPORTED = 6 /* an unknown version, codec, stage or command */
} cr_status;

/* The numbers are those of the serial protocol. */
typedef enum {
    CR_STAGE_FRAMING = 0, /* all work outside the stages below */
    CR_STAGE_FILTER = 1,
    CR_STAGE_MEASURE = 2,
    CR_STAGE_ALIGN = 3,
    CR_STAGE_NORMALISE = 4,
    CR_STAGE_DCT = 5,
    CR_STAGE_SCAN = 6,
    CR_STAGE_QUANTISE = 7,
    CR_STAGE_PACK = 8,
    CR_STAGE_RUNS = 9,
    CR_STAGE_BWT = 10,
    CR_STAGE_MTF = 11,
    CR_STAGE_ENTROPY = 12,
    CR_STAGE_UNENTROPY = 13,
    CR_STAGE_UNMTF = 14,
    CR_STAGE_UNBWT = 15,
    CR_STAGE_UNRUNS = 16,
    CR_STAGE_UNPACK = 17,
    CR_STAGE_DEQUANTISE = 18,
    CR_STAGE_UNSCAN = 19,
    CR_STAGE_IDCT = 20,
    CR_STAGE_DENORMALISE = 21,
    CR_STAGE_DERIVE = 22,
    CR_STAGE_RATE = 23,
    CR_STAGE_KEYPOINTS = 24,
    CR_STAGE_UNKEYPOINTS = 25,
    CR_STAGE_FLANKS = 26,
    CR_STAGE_UNFLANKS = 27,
    CR_STAGE_BEATS = 28,
    CR_STAGE_LOSSLESS = 29,
    CR_STAGE_UNLOSSLESS = 30,
    CR_STAGE_ROTATION = 31,
    CR_STAGE_TEMPLATE = 32,
    CR_STAGE_WAVELET = 33,
    CR_STAGE_UNWAVELET = 34,
    CR_STAGE_VCG = 35,
    CR_STAGE_COUNT = 36 /* grows with each new stage */
} cr_stage;

/* An encoder calls `enter` as it passes from one stage to the next, so that a profiler can time them. */
typedef struct {
    void (*enter)(void *context, cr_stage stage);
    void *context;
} cr_probe;

/* Is given each byte as soon as it is complete. */
typedef struct {
    void (*put)(void *context, uint8_t byte);
    void *context;
} cr_sink;

/* Sample n of row r is samples[r * stride + n]. */
typedef struct {
    int16_t *samples;
    size_t stride;
    uint32_t rows;
    uint32_t count;
} cr_rows;

#endif
