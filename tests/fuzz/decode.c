#include "codecs.h"
#include "fuzz.h"

cr_status decode_exactly(const cr_segment *segment, const cr_header *header)
{
    const cr_decoding *codec = cr_find_decoding(header->codec);
    const size_t needed = codec ? cr_decoder_size(codec, header) : 0;
    if (codec == NULL) {
        return CR_ERROR_UNSUPPORTED;
    }
    /* Without its CRC behind it, which would hide a read of up to four bytes too many. */
    cr_segment alone = *segment;
    uint8_t *payload = copied(segment->payload, segment->payload_size);
    alone.payload = payload;

    const size_t rows = (size_t)__builtin_popcount(segment->span.present), count = segment->span.count;
    const size_t stride = count + (size_t)(segment->span.position % 2);
    int16_t *samples = filled(rows ? ((rows - 1) * stride + count) * sizeof *samples : 0, 0x77);
    void *memory = filled(needed, (uint8_t)header->crc);
    if (needed > 0 && rows > 0) {
        CHECK(cr_segment_decode(&alone, codec, header, samples, stride, memory, needed - 1) ==
              CR_ERROR_MEMORY);
        CHECK(cr_segment_decode(&alone, codec, header, samples, count - 1, memory, needed) ==
              CR_ERROR_PARAMETER);
    }
    const cr_status status = cr_segment_decode(&alone, codec, header, samples, stride, memory, needed);
    CHECK(needed == 0 ? status == CR_ERROR_PARAMETER
                      : status == CR_OK || status == CR_ERROR_FORMAT || status == CR_ERROR_TRUNCATED);
    for (size_t row = 1; row < rows && stride > count; row++) {
        CHECK(samples[row * stride - 1] == 0x7777);
    }
    free(memory);
    free(samples);
    free(payload);
    return status;
}
