/* The route of fft_q15.c in 32 bits. The result has 14 fraction bits. */
#include "arm_const_structs.h"
#include "cosines.h"
#include "dsp/matrix_functions.h"
#include "route.h"

#define RAISE (1 << 18)

static q31_t points[2 * WIDTH], sums[LEADS * WIDTH];

static inline q31_t dot(q31_t a, q31_t b, q31_t c, q31_t d)
{
    return (q31_t)(((q63_t)a * b + (q63_t)c * d) >> 32);
}

static void along_pair(const int16_t *rows, q31_t *out)
{
    for (int i = 0; i < WIDTH / 2; i++) {
        points[2 * i] = rows[2 * i] * RAISE;
        points[2 * i + 1] = rows[WIDTH + 2 * i] * RAISE;
        points[2 * (WIDTH - 1 - i)] = rows[2 * i + 1] * RAISE;
        points[2 * (WIDTH - 1 - i) + 1] = rows[WIDTH + 2 * i + 1] * RAISE;
    }
    arm_cfft_q31(&arm_cfft_sR_q31_len64, points, 0, 0);
    out[0] = points[0] >> 1;
    out[WIDTH] = points[1] >> 1;
    for (int k = 1; k <= WIDTH / 2; k++) {
        const q31_t *point = points + 2 * REVERSED[k], *mirror = points + 2 * REVERSED[WIDTH - k];
        const q31_t cosine = TWIDDLES_Q31[2 * k], sine = TWIDDLES_Q31[2 * k + 1];
        const q31_t first_real = point[0] + mirror[0], first_imaginary = point[1] - mirror[1];
        const q31_t second_real = point[1] + mirror[1], second_imaginary = mirror[0] - point[0];
        out[k] = dot(first_real, cosine, first_imaginary, sine);
        out[WIDTH - k] = dot(first_real, sine, first_imaginary, -cosine);
        out[WIDTH + k] = dot(second_real, cosine, second_imaginary, sine);
        out[2 * WIDTH - k] = dot(second_real, sine, second_imaginary, -cosine);
    }
}

void transform(const int16_t *block, void *coefficients)
{
    const arm_matrix_instance_q31 across = {LEADS, LEADS, (q31_t *)ACROSS_Q31}, middle = {LEADS, WIDTH, sums};
    arm_matrix_instance_q31 out = {LEADS, WIDTH, coefficients};
    for (int lead = 0; lead < LEADS; lead += 2) {
        along_pair(block + lead * WIDTH, sums + lead * WIDTH);
    }
    arm_mat_mult_fast_q31(&across, &middle, &out);
}
