/* The vectorcardiogram as a stage. Weights that are not built in stand before the samples of each row. */
#include "../kernels/tuning.h"
#include "adapters.h"
#include "cardiorig/vcg.h"

enum {
    OWN = 3,
    WEIGHT_COLUMNS = 2 * CR_VCG_AXES
};

static int32_t weight_at(const int16_t *row, size_t axis)
{
    return row[2 * axis + 1] * INT32_C(65536) + (uint16_t)row[2 * axis];
}

cr_status cr_run_vcg(cr_job *self)
{
    const uint32_t *shape = self->call->shape;
    const int32_t number = self->parameters[0], corrected = self->parameters[1], order = self->parameters[2];
    REQUIRE(shape[0] == 1 && shape[1] == CR_VCG_LEADS);
    REQUIRE(cr_within(number, 0, OWN) && cr_within(corrected, 0, 1) && cr_within(order, 0, 0xFFFFFF));
    const size_t stride = shape[2], first = WEIGHT_COLUMNS * ((size_t)(number == OWN) + (size_t)corrected);
    REQUIRE(stride > first);

    const int16_t *rows = self->in;
    cr_vcg_matrix own;
    cr_vcg_correction correction;
    uint8_t leads[CR_VCG_LEADS];
    CR_ROLLED
    for (size_t row = 0; row < CR_VCG_LEADS; row++) {
        const int32_t place = order >> 3 * row & 7;
        leads[row] = (uint8_t)(place < 2 ? CR_LEAD_I + place : CR_LEAD_V1 + place - 2);
        for (size_t axis = 0; axis < CR_VCG_AXES; axis++) {
            if (number == OWN) {
                own.weights[axis][row] = weight_at(rows + row * stride, axis);
            }
            if (corrected && row < CR_VCG_AXES) {
                correction.weights[axis][row] = weight_at(rows + row * stride + first - WEIGHT_COLUMNS, axis);
            }
        }
    }
    const cr_vcg_matrix *matrices[] = {&cr_vcg_mcfee, &cr_vcg_kors, &cr_vcg_dower, &own};
    cr_vcg vcg;
    REQUIRE(cr_vcg_init(&vcg, matrices[number], corrected ? &correction : NULL, leads, CR_VCG_LEADS) ==
            CR_OK);

    const size_t count = stride - first;
    int32_t *out = cr_job_result(self, CR_VCG_AXES * count * sizeof *out);
    REQUIRE_MEMORY(out);
    if (count == 1) { /* so that both calls can be verified on a device */
        int16_t frame[CR_VCG_LEADS];
        for (size_t row = 0; row < CR_VCG_LEADS; row++) {
            frame[row] = rows[row * stride + first];
        }
        cr_vcg_frame(&vcg, frame, out);
    } else {
        cr_vcg_block(&vcg, rows + first, count, stride, out);
    }
    return CR_OK;
}
