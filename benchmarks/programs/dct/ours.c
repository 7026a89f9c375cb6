#include "cardiorig/kernels.h"
#include "route.h"

void transform(const int16_t *block, void *coefficients)
{
    static int32_t sums[LEADS * WIDTH];
    cr_dct(block, (cr_shape){LEADS, WIDTH}, sums, coefficients);
}
