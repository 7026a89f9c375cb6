/* The real firmware on a mock board, and a host that checks all that it sends. */
#ifndef CARDIORIG_BENCH_H
#define CARDIORIG_BENCH_H

#include "fuzz.h"
#include "link.h"

typedef struct {
    uint8_t status;
    uint8_t payload[CR_MAX_PAYLOAD];
    size_t size;
} bench_reply;

/* A device that has just been reset. Its buffer is a heap block of exactly this size, full of `byte`. */
void bench_start(size_t memory_size, uint8_t byte);
void bench_stop(void);

/* Bytes on the line. */
void bench_send(const uint8_t *bytes, size_t size);

/* Any body of up to CR_MAX_BODY bytes, framed with its right CRC. */
void bench_send_body(const uint8_t *body, size_t size);

/* End any frame in the making, and open a new connection. */
void bench_connect(void);

/* A request with the device's sequence number plus `step`, after connecting if need be. NULL without a reply.
 */
const bench_reply *bench_request(uint16_t step, uint8_t command, const uint8_t *payload, size_t size);

/* One period of the sampling interrupt, if that runs. `frame` has CR_MAX_CHANNELS samples, or is NULL. */
void bench_sample(const int16_t *frame);

/* One turn of the main loop. */
void bench_poll(void);

#endif
