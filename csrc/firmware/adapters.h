/* An adapter checks what its kernel trusts, takes memory for the result, and calls the kernel. */
#ifndef CARDIORIG_ADAPTERS_H
#define CARDIORIG_ADAPTERS_H

#include "../kernels/container.h"
#include "stages.h"

typedef struct {
    cr_call *call;
    void *in;
    size_t count; /* of the input's elements */
    const int32_t *parameters;
    size_t used; /* bytes of the call's memory */
} cr_job;

static inline size_t cr_job_available(const cr_job *self)
{
    return self->call->memory_size / 8 * 8 - self->used;
}

static inline void *cr_job_take(cr_job *self, size_t size)
{
    if (size > cr_job_available(self)) {
        return NULL;
    }
    void *memory = self->call->memory + self->used;
    self->used += cr_round_up(size);
    return memory;
}

static inline void *cr_job_result(cr_job *self, size_t size)
{
    self->call->result_offset = self->used;
    self->call->result_size = size;
    return cr_job_take(self, size);
}

/* A sink that fills the rest of the call's memory, and goes on counting beyond it. */
static inline void cr_job_put(void *context, uint8_t byte)
{
    const cr_job *self = context;
    if (self->call->result_size++ < cr_job_available(self)) {
        self->call->memory[self->used + self->call->result_size - 1] = byte;
    }
}

static inline cr_status cr_job_has_fitted(const cr_job *self)
{
    return self->call->result_size <= cr_job_available(self) ? CR_OK : CR_ERROR_MEMORY;
}

static inline bool cr_within(int32_t value, int32_t low, int32_t high)
{
    return value >= low && value <= high;
}

#define REQUIRE(condition)                                                                                   \
    do {                                                                                                     \
        if (!(condition)) {                                                                                  \
            return CR_ERROR_PARAMETER;                                                                       \
        }                                                                                                    \
    } while (0)
#define REQUIRE_MEMORY(condition)                                                                            \
    do {                                                                                                     \
        if (!(condition)) {                                                                                  \
            return CR_ERROR_MEMORY;                                                                          \
        }                                                                                                    \
    } while (0)

typedef cr_status cr_adapter(cr_job *self);

cr_adapter cr_run_filter, cr_run_measure, cr_run_align, cr_run_normalise, cr_run_denormalise, cr_run_dct,
    cr_run_idct, cr_run_scan, cr_run_unscan, cr_run_quantise, cr_run_dequantise, cr_run_pack, cr_run_unpack,
    cr_run_runs, cr_run_unruns, cr_run_bwt, cr_run_unbwt, cr_run_mtf, cr_run_unmtf, cr_run_entropy,
    cr_run_unentropy, cr_run_derive, cr_run_rate, cr_run_keypoints, cr_run_unkeypoints, cr_run_flanks,
    cr_run_unflanks, cr_run_beats;
cr_adapter cr_run_lossless, cr_run_unlossless;
cr_adapter cr_run_rotation, cr_run_template, cr_run_wavelet, cr_run_unwavelet;
cr_adapter cr_run_vcg;

#endif
