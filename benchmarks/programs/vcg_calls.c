/* Synthesises X, Y and Z from the rows of a recorder, by frames or as one block. */
#include "cardiorig/vcg.h"

static cr_vcg vcg;

cr_status start(void)
{
    static const uint8_t leads[] = {CR_LEAD_I,  CR_LEAD_V6, CR_LEAD_V5, CR_LEAD_II,
                                    CR_LEAD_V4, CR_LEAD_V3, CR_LEAD_V2, CR_LEAD_V1};
    return cr_vcg_init(&vcg, &cr_vcg_kors, NULL, leads, sizeof leads);
}

void by_frames(const int16_t *frames, size_t count, int32_t *xyz)
{
    for (size_t n = 0; n < count; n++) {
        cr_vcg_frame(&vcg, frames + CR_VCG_LEADS * n, xyz + CR_VCG_AXES * n);
    }
}

void by_block(const int16_t *rows, size_t count, int32_t *xyz)
{
    cr_vcg_block(&vcg, rows, count, count, xyz);
}
