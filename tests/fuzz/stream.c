/* Fuzzes the stream's reader and the decoders. An input is a .crg file. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cr_header header;
    cr_segment segment;
    size_t at = 0, used = 0;
    if (cr_header_read(&header, data, size, &at) != CR_OK) {
        return 0;
    }
    CHECK(at <= size && header.fields + header.fields_size + 4 == data + at);
    for (; cr_segment_read(&segment, &header, data + at, size - at, &used) == CR_OK; at += used) {
        CHECK(used <= size - at && segment.payload + segment.payload_size + 4 == data + at + used);
        if (decode_exactly(&segment, &header) != CR_OK) {
            break;
        }
    }
    return 0;
}
