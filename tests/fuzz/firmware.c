/* Fuzzes the firmware, from the bytes on its line down to its stages and encoders.
 *
 * An input is a u16 that sizes the device's buffer, and then steps. Each is "STEP", a letter and that
 * letter's bytes, with no length, so that any insertion leaves the other steps whole. scripts.py writes them.
 */
#include "bench.h"
#include "cardiorig/kernels.h"

enum {
    MARK_BYTES = 4,
    MAX_STEPS = 48,
    MAX_PULLS = 64,
    MAX_PERIODS = 1 << 15, /* in one input */
    STAGE_BYTES = 29,      /* of a request to run one */
    WRITE_BYTES = CR_MAX_PAYLOAD - 4
};

static size_t at_most(size_t size, size_t limit)
{
    return size < limit ? size : limit;
}

static uint16_t take_half(cr_cursor *step)
{
    const uint8_t low = cr_take_byte(step);
    return (uint16_t)(low | cr_take_byte(step) << 8);
}

/* `size` bytes at offset 0: the pattern over and over. False if the device refuses. */
static bool write_pattern(cr_cursor pattern, size_t size)
{
    for (size_t done = 0; done < size; done += WRITE_BYTES) {
        uint8_t payload[CR_MAX_PAYLOAD];
        const size_t count = at_most(size - done, WRITE_BYTES);
        cr_put_word(payload, (uint32_t)done);
        for (size_t i = 0; i < count; i++) {
            payload[4 + i] = pattern.remaining ? pattern.next[(done + i) % pattern.remaining] : 0;
        }
        const bench_reply *reply = bench_request(1, CR_COMMAND_WRITE, payload, 4 + count);
        CHECK(reply != NULL);
        if (reply->status != CR_OK) {
            return false;
        }
    }
    return true;
}

static void open_stream(cr_cursor body)
{
    uint8_t *header = filled(body.remaining + 16, 0), size[4];
    uint8_t *at = cr_put_varint(cr_put_word(header, 0x01475243 /* CRG, version 1 */), body.remaining);
    at = (uint8_t *)memcpy(at, body.next, body.remaining) + body.remaining;
    const size_t total = (size_t)(cr_put_word(at, cr_crc32(0, header, (size_t)(at - header))) - header);
    write_pattern((cr_cursor){header, total, CR_OK}, total);
    cr_put_word(size, (uint32_t)total);
    CHECK(bench_request(1, CR_COMMAND_OPEN, size, sizeof size) != NULL);
    free(header);
}

static void pull(void)
{
    for (size_t i = 0; i < MAX_PULLS; i++) {
        const bench_reply *reply = bench_request(1, CR_COMMAND_PULL, NULL, 0);
        if (reply == NULL || reply->status != CR_OK || reply->payload[0] != 1) {
            break;
        }
    }
}

/* u16 periods, u8 periods between two turns of the main loop, and samples. With none the board misses them.
 */
static void sample(cr_cursor step, size_t *budget)
{
    const size_t periods = at_most(take_half(&step), *budget), batch = cr_take_byte(&step) + 1u;
    const size_t values = step.status == CR_OK ? step.remaining / sizeof(int16_t) : 0;
    *budget -= periods;
    for (size_t period = 0; period < periods; period++) {
        int16_t frame[CR_MAX_CHANNELS];
        for (size_t i = 0; i < CR_MAX_CHANNELS && values > 0; i++) {
            memcpy(&frame[i], step.next + (period + i) % values * sizeof(int16_t), sizeof(int16_t));
        }
        bench_sample(values > 0 ? frame : NULL);
        if (period % batch == 0) {
            bench_poll();
        }
    }
    bench_poll();
}

/* Return the end of the result in the buffer, or 0 if there is none. */
static size_t run_stage(cr_cursor step)
{
    const cr_cursor call = cr_take(&step, STAGE_BYTES);
    const size_t size = take_half(&step);
    if (step.status != CR_OK || !write_pattern(step, size)) {
        return 0;
    }
    const bench_reply *reply = bench_request(1, CR_COMMAND_RUN_STAGE, call.next, STAGE_BYTES);
    CHECK(reply != NULL);
    cr_cursor result = {reply->payload, reply->size, CR_OK};
    const size_t start = cr_take_word(&result);
    return start + cr_take_word(&result);
}

/* Reset the device with a buffer that ends with the result, where an overrun shows, and run the stage again.
 */
static void run_stage_tightly(cr_cursor step)
{
    const size_t end = run_stage(step);
    if (end > 0) {
        bench_stop();
        bench_start((end + 7) / 8 * 8, 0);
        run_stage(step);
    }
}

static void take_step(cr_cursor step, size_t *periods)
{
    const uint8_t letter = cr_take_byte(&step);
    switch (letter) {
    case 'l': /* bytes on the line */
        bench_send(step.next, step.remaining);
        break;
    case 'f': /* a frame's body */
        bench_send_body(step.next, at_most(step.remaining, CR_MAX_BODY));
        break;
    case 'c':   /* a command and its payload, with the next sequence number */
    case 'a': { /* the same with the last one again */
        const uint8_t command = cr_take_byte(&step);
        const size_t size = at_most(step.remaining, CR_MAX_PAYLOAD + 1);
        const bench_reply *reply = bench_request(letter == 'c', command, step.next, size);
        CHECK(reply != NULL || letter == 'a' || command == CR_COMMAND_PULL || command >= 0x80);
        break;
    }
    case 'n': /* a new connection */
        bench_connect();
        break;
    case 'w': { /* u16 size, and the pattern to write */
        const size_t size = take_half(&step);
        write_pattern(step, size);
        break;
    }
    case 'o': /* a header's body, to open a stream with */
        open_stream(step);
        break;
    case 'p':
        pull();
        break;
    case 't':
        sample(step, periods);
        break;
    case 's': /* the request to run a stage, and then as 'w' */
        run_stage_tightly(step);
        break;
    default:
        break;
    }
}

static cr_cursor take_until_mark(cr_cursor *input)
{
    const uint8_t *mark = memmem(input->next, input->remaining, "STEP", MARK_BYTES);
    const cr_cursor part = cr_take(input, mark ? (size_t)(mark - input->next) : input->remaining);
    cr_take(input, MARK_BYTES);
    return part;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cr_cursor input = {data, size, CR_OK}, start = take_until_mark(&input);
    size_t periods = MAX_PERIODS;
    const size_t memory_size = 2 * (size_t)take_half(&start);
    bench_start(memory_size, cr_take_byte(&start));
    for (size_t i = 0; i < MAX_STEPS && input.status == CR_OK; i++) {
        take_step(take_until_mark(&input), &periods);
    }
    const uint8_t board_name = 3;
    bench_connect();
    const bench_reply *reply = bench_request(1, CR_COMMAND_IDENTIFY, &board_name, 1);
    CHECK(reply != NULL && reply->size == 4 && memcmp(reply->payload, "mock", 4) == 0);
    bench_stop();
    return 0;
}
