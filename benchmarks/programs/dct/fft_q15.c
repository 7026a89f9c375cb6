/* Makhoul's DCT, two leads to one complex FFT of CMSIS-DSP, then a matrix across the leads. The twiddle pass
 * reads in bit-reversed order, which saves the FFT's own reordering. The result is left transposed. */
#include "arm_const_structs.h"
#include "cosines.h"
#include "dsp/matrix_functions.h"
#include "route.h"

static q15_t points[2 * WIDTH] __ALIGNED(4), sums[WIDTH * LEADS] __ALIGNED(4);

/* Both halves times 8. A complex point needs the bit that is left. */
static inline q31_t raised(uint32_t pair)
{
    return (q31_t)(pair << 3 & 0xFFF8FFF8u);
}

static inline q31_t narrowed(q31_t first, q31_t second)
{
    return (q31_t)__PKHTB((uint32_t)second << 2, first, 14);
}

static void along_pair(const int16_t *rows, q15_t *out)
{
    for (int i = 0; i < WIDTH / 2; i++) {
        const q31_t first = read_q15x2(rows + 2 * i), second = read_q15x2(rows + WIDTH + 2 * i);
        write_q15x2(points + 2 * i, raised(__PKHBT(first, second, 16)));
        write_q15x2(points + 2 * (WIDTH - 1 - i), raised(__PKHTB(second, first, 16)));
    }
    arm_cfft_q15(&arm_cfft_sR_q15_len64, points, 0, 0);
    write_q15x2(out, narrowed(points[0] * TWIDDLES_Q14[0], points[1] * TWIDDLES_Q14[0]));
    for (int k = 1; k <= WIDTH / 2; k++) {
        const q31_t point = read_q15x2(points + 2 * REVERSED[k]);
        const q31_t mirror = read_q15x2(points + 2 * REVERSED[WIDTH - k]);
        const q31_t twiddle = read_q15x2(TWIDDLES_Q14 + 2 * k);
        const q31_t sum = __QADD16(point, mirror), difference = __QSUB16(point, mirror);
        const q31_t first = __PKHBT(sum, difference, 0), second = __PKHBT(difference, sum, 0);
        write_q15x2(out + k * LEADS, narrowed(__SMUAD(first, twiddle), __SMUSDX(twiddle, second)));
        write_q15x2(out + (WIDTH - k) * LEADS, narrowed(__SMUSDX(first, twiddle), __SMUAD(second, twiddle)));
    }
}

void transform(const int16_t *block, void *coefficients)
{
    const arm_matrix_instance_q15 middle = {WIDTH, LEADS, sums}, across = {LEADS, LEADS, (q15_t *)ACROSS_Q15};
    arm_matrix_instance_q15 out = {WIDTH, LEADS, coefficients};
    for (int lead = 0; lead < LEADS; lead += 2) {
        along_pair(block + lead * WIDTH, sums + lead);
    }
    arm_mat_mult_fast_q15(&middle, &across, &out, points);
}
