#include "adapters.h"

static const struct {
    cr_adapter *run;
    uint8_t element_size;
} STAGES[CR_STAGE_COUNT] = {
    [CR_STAGE_FILTER] = {cr_run_filter, 2},
    [CR_STAGE_MEASURE] = {cr_run_measure, 2},
    [CR_STAGE_ALIGN] = {cr_run_align, 2},
    [CR_STAGE_NORMALISE] = {cr_run_normalise, 2},
    [CR_STAGE_DCT] = {cr_run_dct, 2},
    [CR_STAGE_SCAN] = {cr_run_scan, 4},
    [CR_STAGE_QUANTISE] = {cr_run_quantise, 4},
    [CR_STAGE_PACK] = {cr_run_pack, 2},
    [CR_STAGE_RUNS] = {cr_run_runs, 1},
    [CR_STAGE_BWT] = {cr_run_bwt, 1},
    [CR_STAGE_MTF] = {cr_run_mtf, 1},
    [CR_STAGE_ENTROPY] = {cr_run_entropy, 1},
    [CR_STAGE_UNENTROPY] = {cr_run_unentropy, 1},
    [CR_STAGE_UNMTF] = {cr_run_unmtf, 1},
    [CR_STAGE_UNBWT] = {cr_run_unbwt, 1},
    [CR_STAGE_UNRUNS] = {cr_run_unruns, 1},
    [CR_STAGE_UNPACK] = {cr_run_unpack, 1},
    [CR_STAGE_DEQUANTISE] = {cr_run_dequantise, 2},
    [CR_STAGE_UNSCAN] = {cr_run_unscan, 4},
    [CR_STAGE_IDCT] = {cr_run_idct, 4},
    [CR_STAGE_DENORMALISE] = {cr_run_denormalise, 2},
    [CR_STAGE_DERIVE] = {cr_run_derive, 2},
    [CR_STAGE_RATE] = {cr_run_rate, 2},
    [CR_STAGE_KEYPOINTS] = {cr_run_keypoints, 2},
    [CR_STAGE_UNKEYPOINTS] = {cr_run_unkeypoints, 1},
    [CR_STAGE_FLANKS] = {cr_run_flanks, 2},
    [CR_STAGE_UNFLANKS] = {cr_run_unflanks, 1},
    [CR_STAGE_BEATS] = {cr_run_beats, 2},
    [CR_STAGE_LOSSLESS] = {cr_run_lossless, 2},
    [CR_STAGE_UNLOSSLESS] = {cr_run_unlossless, 1},
    [CR_STAGE_ROTATION] = {cr_run_rotation, 2},
    [CR_STAGE_TEMPLATE] = {cr_run_template, 2},
    [CR_STAGE_WAVELET] = {cr_run_wavelet, 4},
    [CR_STAGE_UNWAVELET] = {cr_run_unwavelet, 4},
    [CR_STAGE_VCG] = {cr_run_vcg, 2},
};

bool cr_stage_exists(uint32_t stage)
{
    return stage < CR_STAGE_COUNT && STAGES[stage].run != NULL;
}

cr_status cr_stage_run(uint32_t stage, cr_call *call)
{
    if (!cr_stage_exists(stage)) {
        return CR_ERROR_UNSUPPORTED;
    }
    /* No stage's input is larger than a packed segment, so no size in an adapter can wrap. */
    const uint32_t limit = 4 * CR_MAX_SEGMENT_SAMPLES;
    cr_job self = {call, call->memory, 1, call->parameters, 0};
    for (size_t axis = 0; axis < 3; axis++) {
        REQUIRE(call->shape[axis] >= 1 && call->shape[axis] <= limit / self.count);
        self.count *= call->shape[axis];
    }
    /* The input is the result, unless the adapter takes another: some stages work in place. */
    REQUIRE_MEMORY(cr_job_result(&self, self.count * STAGES[stage].element_size));
    return STAGES[stage].run(&self);
}
