#include "cardiorig/vcg.h"

#include "tables.h"

#define WEIGHT_BITS 26
#define HALF (INT64_C(1) << (WEIGHT_BITS - 1))
#define MAX_WEIGHT (INT64_C(16) << WEIGHT_BITS)

const cr_vcg_matrix cr_vcg_mcfee = {CR_MCFEE_WEIGHTS};
const cr_vcg_matrix cr_vcg_kors = {CR_KORS_WEIGHTS};
const cr_vcg_matrix cr_vcg_dower = {CR_DOWER_WEIGHTS};

static bool is_weight(int64_t value)
{
    return value >= -MAX_WEIGHT && value <= MAX_WEIGHT;
}

static bool find_rows(cr_vcg *self, const uint8_t *leads, size_t channels)
{
    static const uint8_t COLUMNS[CR_VCG_LEADS] = {CR_LEAD_I,  CR_LEAD_II, CR_LEAD_V1, CR_LEAD_V2,
                                                  CR_LEAD_V3, CR_LEAD_V4, CR_LEAD_V5, CR_LEAD_V6};
    CR_ROLLED
    for (size_t lead = 0; lead < CR_VCG_LEADS; lead++) {
        size_t found = 0;
        CR_ROLLED
        for (size_t row = 0; row < channels; row++) {
            if (leads[row] == COLUMNS[lead]) {
                self->rows[lead] = (uint8_t)row;
                found++;
            }
        }
        if (found != 1) {
            return false;
        }
    }
    return true;
}

/* One row of correction x matrix. Range: three products of up to 2^60. */
static bool fold(const int32_t *factors, const cr_vcg_matrix *matrix, int32_t *folded)
{
    CR_ROLLED
    for (size_t lead = 0; lead < CR_VCG_LEADS; lead++) {
        int64_t sum = HALF;
        CR_ROLLED
        for (size_t axis = 0; axis < CR_VCG_AXES; axis++) {
            if (!is_weight(factors[axis]) || !is_weight(matrix->weights[axis][lead])) {
                return false;
            }
            sum += (int64_t)factors[axis] * matrix->weights[axis][lead];
        }
        if (!is_weight(sum >> WEIGHT_BITS)) {
            return false;
        }
        folded[lead] = (int32_t)(sum >> WEIGHT_BITS);
    }
    return true;
}

cr_status cr_vcg_init(cr_vcg *self, const cr_vcg_matrix *matrix, const cr_vcg_correction *correction,
                      const uint8_t *leads, size_t channels)
{
    static const cr_vcg_correction NONE = {{{INT32_C(1) << WEIGHT_BITS, 0, 0},
                                            {0, INT32_C(1) << WEIGHT_BITS, 0},
                                            {0, 0, INT32_C(1) << WEIGHT_BITS}}};
    const cr_vcg_correction *factors = correction ? correction : &NONE;
    cr_vcg made; /* apart, so that a refusal leaves `self` as it was, and `matrix` may be its own */
    if (channels > CR_MAX_CHANNELS || !find_rows(&made, leads, channels)) {
        return CR_ERROR_PARAMETER;
    }
    CR_ROLLED
    for (size_t axis = 0; axis < CR_VCG_AXES; axis++) {
        if (!fold(factors->weights[axis], matrix, made.matrix.weights[axis])) {
            return CR_ERROR_PARAMETER;
        }
    }
    *self = made;
    return CR_OK;
}

/* Range: eight products of up to 2^45. */
CR_INLINE int32_t weigh(const int32_t *weights, const int32_t *codes)
{
#if defined(CR_SHORT_MULTIPLY)
    /* A code times either half of a weight fits 32 bits. */
    int64_t high = 0, low = HALF;
    CR_UNROLL
    for (size_t lead = 0; lead < CR_VCG_LEADS; lead++) {
        high += (int64_t)(codes[lead] * (weights[lead] >> 16));
        low += (int64_t)(codes[lead] * (int32_t)((uint32_t)weights[lead] & 0xFFFFu));
    }
    return (int32_t)((high + (low >> 16)) >> (WEIGHT_BITS - 16));
#else
    int64_t sum = HALF;
    CR_UNROLL
    for (size_t lead = 0; lead < CR_VCG_LEADS; lead++) {
        sum += (int64_t)codes[lead] * weights[lead];
    }
    return (int32_t)(sum >> WEIGHT_BITS);
#endif
}

CR_INLINE void project(const cr_vcg *self, const int16_t *samples, size_t stride, int32_t *xyz, size_t pitch)
{
    int32_t codes[CR_VCG_LEADS];
    CR_UNROLL
    for (size_t lead = 0; lead < CR_VCG_LEADS; lead++) {
        codes[lead] = samples[self->rows[lead] * stride];
    }
    for (size_t axis = 0; axis < CR_VCG_AXES; axis++) {
        xyz[axis * pitch] = weigh(self->matrix.weights[axis], codes);
    }
}

void cr_vcg_frame(const cr_vcg *self, const int16_t *frame, int32_t xyz[CR_VCG_AXES])
{
    project(self, frame, 1, xyz, 1);
}

void cr_vcg_block(const cr_vcg *self, const int16_t *samples, size_t count, size_t stride, int32_t *xyz)
{
    CR_ROLLED
    for (size_t n = 0; n < count; n++) {
        project(self, samples + n, stride, xyz + n, count);
    }
}
