#include "bench.h"

enum {
    REQUEST_HEAD = 7,
    REPLY_HEAD = 8,
    NOT_CONNECTED = 0x80,
    NOTICE = 0xFF,
    STACK_BYTES = 64,
    MAX_RATE_HZ = 50000, /* of the mock's ADC */
    MAX_OUTPUT = 1 << 22
};

static struct {
    cr_device *device;
    cr_link *link;
    cr_sampling sampling;
    uint32_t cycles;
    bench_reply reply;
    bool replied;
    uint32_t connection; /* with the next, of the last reply */
    uint16_t sequence;
    cr_header header; /* as pulled; of no channels until then */
    size_t output_size;
    bool acquiring;
    cr_span latest; /* of the acquired segments */
} bench;
static uint8_t output[MAX_OUTPUT];

/* ---- The host's checks ---- */

/* All that the device encodes must be readable, whatever it was fed. */
static void check_output(void)
{
    cr_segment segment;
    size_t used = 0;
    if (bench.header.channels == 0) {
        CHECK(cr_header_read(&bench.header, output, bench.output_size, &used) == CR_OK);
    } else {
        CHECK(cr_segment_read(&segment, &bench.header, output, bench.output_size, &used) == CR_OK);
        CHECK(decode_exactly(&segment, &bench.header) == CR_OK);
        /* An acquisition accounts for every period. After a rewind the same segment comes again. */
        CHECK(!bench.acquiring || segment.span.position == bench.latest.position ||
              segment.span.position == bench.latest.position + bench.latest.count);
        bench.latest = segment.span;
    }
    CHECK(used == bench.output_size);
    bench.output_size = 0;
}

static void check_pull(const bench_reply *reply)
{
    const uint8_t state = reply->payload[0];
    CHECK(reply->size >= 1 && state <= 3);
    if (state >= 2) {
        cr_cursor periods = {reply->payload + 1, 4, CR_OK};
        CHECK(reply->size == 5 && bench.output_size == 0 && bench.acquiring);
        CHECK(state == 2 ||
              (bench.latest.last && bench.latest.position + bench.latest.count == cr_take_word(&periods)));
        return;
    }
    CHECK((state == 1) == (reply->size == CR_MAX_PAYLOAD) && bench.output_size + reply->size <= MAX_OUTPUT);
    memcpy(output + bench.output_size, reply->payload + 1, reply->size - 1);
    bench.output_size += reply->size - 1;
    if (state == 0) {
        check_output();
    }
}

static void check_payload(uint8_t command, const bench_reply *reply)
{
    static const uint8_t SIZES[CR_COMMAND_AUDIT + 1] = {
        [CR_COMMAND_CONNECT] = 1, [CR_COMMAND_RUN_STAGE] = 8, [CR_COMMAND_OPEN] = 4,
        [CR_COMMAND_ACQUIRE] = 4, [CR_COMMAND_STATUS] = 9,    [CR_COMMAND_AUDIT] = 4,
    };
    CHECK(command >= CR_COMMAND_CONNECT && command <= CR_COMMAND_AUDIT);
    if (command == CR_COMMAND_PULL) {
        check_pull(reply);
    } else if (command == CR_COMMAND_MEASURE) {
        CHECK(reply->size >= 29 && (reply->size - 29) % 17 == 0);
    } else if (command != CR_COMMAND_IDENTIFY && command != CR_COMMAND_READ) {
        CHECK(reply->size == SIZES[command]);
    }
    if (command == CR_COMMAND_RUN_STAGE) {
        cr_cursor result = {reply->payload, reply->size, CR_OK};
        const uint64_t offset = cr_take_word(&result);
        CHECK(offset + cr_take_word(&result) <= bench.device->board.memory_size - bench.device->reserved);
    }
    if (command == CR_COMMAND_ACQUIRE || command == CR_COMMAND_CLOSE) {
        bench.acquiring = command == CR_COMMAND_ACQUIRE;
        bench.latest = (cr_span){.count = 0};
    }
    if (command == CR_COMMAND_OPEN) {
        bench.header.channels = 0;
    }
    if (command == CR_COMMAND_OPEN || command == CR_COMMAND_CLOSE || command == CR_COMMAND_REWIND) {
        bench.output_size = 0;
    }
}

static void check_reply(const uint8_t *body, size_t size)
{
    cr_cursor cursor = {body, size, CR_OK};
    CHECK(size >= REPLY_HEAD && size <= CR_MAX_BODY);
    const uint32_t connection = cr_take_word(&cursor);
    const uint16_t sequence = (uint16_t)(body[4] | body[5] << 8);
    const uint8_t command = body[6], status = body[7];
    CHECK(connection != 0 && command >= 0x80 && (status <= CR_ERROR_UNSUPPORTED || status == NOT_CONNECTED));
    if (status == NOT_CONNECTED || (command == NOTICE && status == CR_OK)) {
        CHECK(size == REPLY_HEAD && (connection != bench.link->connection) == (status == NOT_CONNECTED));
        return;
    }
    CHECK(connection == bench.link->connection && sequence == bench.link->sequence);
    CHECK(status == CR_OK || size == REPLY_HEAD);
    bench_reply *reply = &bench.reply;
    bench.replied = true;
    if (connection == bench.connection && sequence == bench.sequence) {
        CHECK(reply->status == status && reply->size == size - REPLY_HEAD &&
              memcmp(reply->payload, body + REPLY_HEAD, reply->size) == 0);
        return;
    }
    bench.connection = connection;
    bench.sequence = sequence;
    reply->status = status;
    reply->size = size - REPLY_HEAD;
    memcpy(reply->payload, body + REPLY_HEAD, reply->size);
    if (status == CR_OK) {
        check_payload(command - 0x80, reply);
    }
}

/* ---- The board ---- */

void cr_board_send(const uint8_t *bytes, size_t count)
{
    cr_frame_reader reader = {.size = 0};
    if (count == 0) {
        return;
    }
    CHECK(count >= 3 && count <= CR_MAX_WIRE && bytes[count - 1] == 0);
    for (size_t i = 0; i < count - 1; i++) {
        CHECK((bytes[i] == 0) == (i == 0 || i == count - 2));
        CHECK(cr_frame_read(&reader, bytes[i]) == (i == count - 2 ? CR_FRAME_READY : CR_FRAME_PENDING));
    }
    check_reply(reader.bytes, reader.size);
}

uint32_t cr_board_cycles(void)
{
    return bench.cycles += 0x01234567u;
}

bool cr_board_start_sampling(const cr_sampling *sampling)
{
    CHECK(bench.sampling.take == NULL && sampling->channels >= 1 && sampling->channels <= CR_MAX_CHANNELS);
    if (sampling->rate_hz / sampling->rate_divisor > MAX_RATE_HZ) {
        return false;
    }
    bench.sampling = *sampling;
    return true;
}

void cr_board_stop_sampling(void)
{
    bench.sampling.take = NULL;
}

/* ---- What a harness does to them ---- */

void bench_start(size_t memory_size, uint8_t byte)
{
    static uint32_t stack[STACK_BYTES / 4];
    memset(&bench, 0, sizeof bench);
    bench.link = filled(sizeof *bench.link, 0);
    bench.device = filled(sizeof *bench.device, 0);
    bench.device->build_id = "fuzz";
    bench.device->compiler = __VERSION__;
    bench.device->board = (cr_board){
        .name = "mock",
        .core = "pc",
        .memory = filled(memory_size, byte),
        .memory_size = memory_size,
        .stack = stack,
        .stack_size = sizeof stack,
    };
}

void bench_stop(void)
{
    free(bench.device->board.memory);
    free(bench.device);
    free(bench.link);
}

void bench_poll(void)
{
    cr_link_poll(bench.link, bench.device);
}

void bench_send(const uint8_t *bytes, size_t size)
{
    cr_link_receive(bench.link, bench.device, bytes, size);
    bench_poll();
}

void bench_send_body(const uint8_t *body, size_t size)
{
    uint8_t frame[CR_MAX_FRAME], wire[CR_MAX_WIRE];
    bench_send(wire, cr_frame_write(memcpy(frame, body, size), size, wire));
}

static const bench_reply *request(uint32_t connection, uint16_t sequence, uint8_t command,
                                  const uint8_t *payload, size_t size)
{
    uint8_t body[CR_MAX_BODY];
    cr_put_word(cr_put_word(body, connection), sequence | (uint32_t)command << 16);
    if (size > 0) {
        memcpy(body + REQUEST_HEAD, payload, size);
    }
    bench.replied = false;
    bench_send_body(body, REQUEST_HEAD + size);
    return bench.replied ? &bench.reply : NULL;
}

const bench_reply *bench_request(uint16_t step, uint8_t command, const uint8_t *payload, size_t size)
{
    if (bench.link->connection == 0) {
        bench_connect();
    }
    return request(bench.link->connection, (uint16_t)(bench.link->sequence + step), command, payload, size);
}

void bench_connect(void)
{
    const uint8_t zero = 0;
    bench_send(&zero, 1);
    const bench_reply *reply = request(bench.link->connection % 255 + 1, 0xFFFE, CR_COMMAND_CONNECT, NULL, 0);
    CHECK(reply != NULL && reply->status == CR_OK && reply->payload[0] == CR_PROTOCOL_VERSION);
}

void bench_sample(const int16_t *frame)
{
    if (bench.sampling.take != NULL) {
        /* The last of them, so that reading one channel too many is an overrun. */
        const int16_t *own = frame ? frame + CR_MAX_CHANNELS - bench.sampling.channels : NULL;
        (void)bench.sampling.take(bench.sampling.context, own);
    }
}
