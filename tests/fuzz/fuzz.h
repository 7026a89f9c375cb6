/* What the harnesses share. */
#ifndef CARDIORIG_FUZZ_H
#define CARDIORIG_FUZZ_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cardiorig/stream.h"

#define CHECK(condition)                                                                                     \
    do {                                                                                                     \
        if (!(condition)) {                                                                                  \
            (void)fprintf(stderr, "%s:%d: %s does not hold\n", __FILE__, __LINE__, #condition);              \
            abort();                                                                                         \
        }                                                                                                    \
    } while (0)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A heap block of exactly this size, so that AddressSanitizer sees any access beyond it. */
static inline void *filled(size_t size, uint8_t byte)
{
    void *block = malloc(size);
    CHECK(block != NULL);
    return memset(block, byte, size);
}

static inline uint8_t *copied(const uint8_t *bytes, size_t size)
{
    return memcpy(filled(size, 0), bytes, size);
}

/* Decode a segment in exactly the memory that stream.h asks for. */
cr_status decode_exactly(const cr_segment *segment, const cr_header *header);

#endif
