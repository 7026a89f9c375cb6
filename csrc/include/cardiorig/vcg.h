/* The vectorcardiogram: X (left), Y (down) and Z (back) as weighted sums of I, II and V1 to V6.
 *
 * Range: any 16-bit codes, all of one gain and with 0 for 0 V. A result is in codes of the same size and
 * within +-2^22, so it neither wraps nor saturates. It is rounded once, and differs from the product of the
 * real numbers by under 0.51 codes, or under 0.69 with a correction. */
#ifndef CARDIORIG_VCG_H
#define CARDIORIG_VCG_H

#include "cardiorig/stream.h"

#ifdef __cplusplus
extern "C" {
#endif

#define CR_VCG_LEADS 8
#define CR_VCG_AXES 3

/* A constant from -16 to 16 as a weight, in Q26. In an initialiser it leaves no floating-point code. */
#define CR_VCG_WEIGHT(value) ((int32_t)((value) * 67108864.0 + ((value) < 0 ? -0.5 : 0.5)))

/* The rows give X, Y and Z. The columns take I, II, V1, V2, V3, V4, V5 and V6. */
typedef struct {
    int32_t weights[CR_VCG_AXES][CR_VCG_LEADS];
} cr_vcg_matrix;

/* The rows give the corrected X, Y and Z. The columns take the matrix's X, Y and Z. */
typedef struct {
    int32_t weights[CR_VCG_AXES][CR_VCG_AXES];
} cr_vcg_correction;

/* McFee-Parungao leads; Frank leads by Kors's regression; Frank leads by the inverse of Dower's matrix. */
extern const cr_vcg_matrix cr_vcg_mcfee, cr_vcg_kors, cr_vcg_dower;

/* It keeps nothing between samples, so after cr_vcg_init any number of callers may share it. */
typedef struct {
    cr_vcg_matrix matrix;       /* with the correction folded in */
    uint8_t rows[CR_VCG_LEADS]; /* the channel that holds each of its leads */
} cr_vcg;

/* `leads` gives a CR_LEAD_ number for each of the recorder's `channels`, as a cr_header does: in any order,
 * and with any others among them. `correction` may be NULL.
 *
 * CR_ERROR_PARAMETER: one of the eight leads is absent or there twice, or a weight is beyond +-16 in the
 * matrix, the correction or their product. */
cr_status cr_vcg_init(cr_vcg *self, const cr_vcg_matrix *matrix, const cr_vcg_correction *correction,
                      const uint8_t *leads, size_t channels);

/* One sample of each channel in, X, Y and Z out. */
void cr_vcg_frame(const cr_vcg *self, const int16_t *frame, int32_t xyz[CR_VCG_AXES]);

/* Sample n of channel r is samples[r * stride + n]. That of axis a goes to xyz[a * count + n]. */
void cr_vcg_block(const cr_vcg *self, const int16_t *samples, size_t count, size_t stride, int32_t *xyz);

#ifdef __cplusplus
}
#endif

#endif
