/* The DCT as its definition reads: two matrix products in portable C. */
#include "cosines.h"
#include "route.h"

void transform(const int16_t *block, void *coefficients)
{
    int32_t *out = coefficients;
    for (int column = 0; column < WIDTH; column++) {
        int32_t sums[LEADS];
        for (int lead = 0; lead < LEADS; lead++) {
            int32_t sum = 0;
            for (int i = 0; i < WIDTH; i++) {
                sum += block[lead * WIDTH + i] * ALONG_Q16[column * WIDTH + i];
            }
            sums[lead] = sum;
        }
        for (int row = 0; row < LEADS; row++) {
            int64_t sum = INT64_C(1) << 46;
            for (int lead = 0; lead < LEADS; lead++) {
                sum += (int64_t)sums[lead] * ACROSS_Q31[row * LEADS + lead];
            }
            out[row * WIDTH + column] = (int32_t)(sum >> 47);
        }
    }
}
