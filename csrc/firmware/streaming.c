/* The commands that open a stream, feed it from the host or the ADC, and hand out its bytes. */
#include "../kernels/container.h"
#include "codecs.h"
#include "handlers.h"

/* The first byte of the reply to a pull. */
enum {
    PULL_END,
    PULL_MORE,
    PULL_NOT_YET,
    PULL_FINISHED
};

static cr_status open_stream(cr_device *device, cr_cursor *request, cr_reply *reply)
{
    uint8_t *buffer = device->board.memory;
    const size_t size = cr_take_word(request);
    cr_header header;
    size_t used = 0;
    if (!is_complete(request) || !in_buffer(device, 0, size)) {
        return CR_ERROR_PARAMETER;
    }
    if (device->encoder != NULL) {
        return CR_ERROR_STATE;
    }
    cr_status status = cr_header_read(&header, buffer, size, &used);
    if (status != CR_OK) {
        return status;
    }
    const cr_encoding *codec = cr_find_encoding(header.codec);
    if (codec == NULL) {
        return CR_ERROR_UNSUPPORTED;
    }
    const size_t needed = cr_encoder_size(codec, &header);
    if (!in_buffer(device, size, needed)) {
        return CR_ERROR_MEMORY;
    }
    status = cr_encoder_init(&device->encoder, codec, &header, buffer + buffer_size(device) - needed, needed);
    if (status == CR_OK) {
        cr_meter_reset(&device->meter, &device->board);
        device->reserved = needed;
        device->draining = true;
        device->header = header;
        device->acquisition = (cr_acquisition){0};
        cr_encoder_set_probe(device->encoder, (cr_probe){cr_meter_enter, &device->meter});
        put_word(reply, buffer_size(device));
    }
    return status;
}

static cr_status encode(cr_device *device, const cr_span *span, size_t stride)
{
    cr_meter_enter(&device->meter, CR_STAGE_FRAMING);
    const cr_status status = cr_encoder_start(device->encoder, span, device->board.memory, stride);
    cr_meter_enter(&device->meter, CR_METER_OTHER);
    device->draining = status == CR_OK;
    return status;
}

static cr_status start_segment(cr_device *device, cr_cursor *request)
{
    cr_span span;
    span.position = cr_take_word(request);
    span.position |= (uint64_t)cr_take_word(request) << 32;
    span.count = cr_take_word(request);
    span.present = cr_take_word(request);
    span.last = cr_take_byte(request) != 0;
    if (!is_complete(request)) {
        return CR_ERROR_PARAMETER;
    }
    if (device->encoder == NULL || buffer_is_busy(device)) {
        return CR_ERROR_STATE;
    }
    if ((uint64_t)cr_span_rows(&span, NULL, 0).rows * span.count > buffer_size(device) / sizeof(int16_t)) {
        return CR_ERROR_MEMORY;
    }
    const cr_status status = encode(device, &span, span.count);
    device->fed = device->fed || status == CR_OK;
    return status;
}

static cr_status acquire(cr_device *device, cr_cursor *request, cr_reply *reply)
{
    const uint32_t periods = cr_take_word(request);
    if (!is_complete(request)) {
        return CR_ERROR_PARAMETER;
    }
    if (device->encoder == NULL || buffer_is_busy(device) || device->fed) {
        return CR_ERROR_STATE;
    }
    const cr_status status = cr_acquisition_start(&device->acquisition, &device->header, periods,
                                                  device->board.memory, buffer_size(device));
    device->acquiring = status == CR_OK;
    device->last_progress = 0;
    put_word(reply, device->acquisition.slots - 1);
    return status;
}

void cr_device_poll(cr_device *device)
{
    if (device->acquiring && !device->draining && !device->unacknowledged &&
        cr_acquisition_next(&device->acquisition, &device->span)) {
        (void)encode(device, &device->span, device->header.segment_length);
    }
}

/* A pull waits for a segment, but no longer than half a second: the host must see that the device is alive.
 */
bool cr_device_must_wait(cr_device *device, uint8_t command)
{
    if (command != CR_COMMAND_PULL || !device->acquiring || device->draining) {
        return false;
    }
    if (device->unacknowledged) {
        device->unacknowledged = false;
        cr_device_poll(device);
    }
    const uint64_t waited = device->acquisition.periods - device->last_progress;
    return !device->draining && !device->acquisition.finished &&
           2 * waited * device->header.rate_divisor < device->header.rate_hz;
}

static cr_status pull(cr_device *device, cr_reply *reply)
{
    device->last_progress = device->acquisition.periods;
    if (!device->draining) {
        put_byte(reply, device->acquisition.finished ? PULL_FINISHED : PULL_NOT_YET);
        put_word(reply, device->last_progress);
        return device->acquiring ? CR_OK : CR_ERROR_STATE;
    }
    cr_meter_enter(&device->meter, CR_STAGE_FRAMING);
    reply->size = 1 + cr_encoder_read(device->encoder, reply->bytes + 1, CR_MAX_PAYLOAD - 1);
    cr_meter_enter(&device->meter, CR_METER_OTHER);
    device->draining = reply->size == CR_MAX_PAYLOAD;
    device->unacknowledged = device->acquiring && !device->draining;
    reply->bytes[0] = device->draining ? PULL_MORE : PULL_END;
    return CR_OK;
}

static cr_status report_status(const cr_device *device, cr_reply *reply)
{
    const bool open = device->encoder != NULL;
    put_byte(reply, (uint32_t)open + device->acquiring);
    put_word(reply, open ? device->header.crc : 0);
    put_word(reply, device->acquiring ? device->acquisition.periods : 0);
    return CR_OK;
}

/* There is no room to keep a segment's bytes, but its samples are still there: encode them again. */
static cr_status rewind_segment(cr_device *device)
{
    if (!device->acquiring) {
        return CR_ERROR_STATE;
    }
    if (device->draining || device->unacknowledged) {
        cr_meter_enter(&device->meter, CR_STAGE_FRAMING);
        cr_encoder_repeat(device->encoder, &device->span, device->board.memory,
                          device->header.segment_length);
        cr_meter_enter(&device->meter, CR_METER_OTHER);
        device->draining = true;
        device->unacknowledged = false;
    }
    return CR_OK;
}

static cr_status close_stream(cr_device *device)
{
    cr_board_stop_sampling();
    device->fed = device->acquiring = device->unacknowledged = false;
    device->encoder = NULL;
    device->reserved = 0;
    device->draining = false;
    return CR_OK;
}

cr_status cr_streaming_execute(cr_device *device, uint8_t command, cr_cursor *request, cr_reply *reply)
{
    switch (command) {
    case CR_COMMAND_OPEN:
        return open_stream(device, request, reply);
    case CR_COMMAND_SEGMENT:
        return start_segment(device, request);
    case CR_COMMAND_PULL:
        return pull(device, reply);
    case CR_COMMAND_CLOSE:
        return close_stream(device);
    case CR_COMMAND_ACQUIRE:
        return acquire(device, request, reply);
    case CR_COMMAND_STOP:
        cr_acquisition_end(&device->acquisition);
        return device->acquiring ? CR_OK : CR_ERROR_STATE;
    case CR_COMMAND_STATUS:
        return report_status(device, reply);
    case CR_COMMAND_REWIND:
        return rewind_segment(device);
    default:
        return CR_ERROR_UNSUPPORTED;
    }
}
