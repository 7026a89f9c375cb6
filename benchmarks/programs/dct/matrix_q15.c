/* Two CMSIS-DSP matrix products. Each call copies its right operand, so the large table goes on the left,
 * and the result is left transposed: a scan table would absorb that. */
#include "cosines.h"
#include "dsp/matrix_functions.h"
#include "route.h"

static q15_t turned[WIDTH * LEADS] __ALIGNED(4), sums[WIDTH * LEADS] __ALIGNED(4);
static q15_t scratch[WIDTH * LEADS] __ALIGNED(4);

void transform(const int16_t *block, void *coefficients)
{
    const arm_matrix_instance_q15 in = {LEADS, WIDTH, (q15_t *)block};
    const arm_matrix_instance_q15 along = {WIDTH, WIDTH, (q15_t *)ALONG_Q15};
    const arm_matrix_instance_q15 across = {LEADS, LEADS, (q15_t *)ACROSS_Q15};
    arm_matrix_instance_q15 samples = {WIDTH, LEADS, turned}, middle = {WIDTH, LEADS, sums};
    arm_matrix_instance_q15 out = {WIDTH, LEADS, coefficients};
    arm_mat_trans_q15(&in, &samples);
    arm_mat_mult_fast_q15(&along, &samples, &middle, scratch);
    arm_mat_mult_fast_q15(&middle, &across, &out, scratch);
}
