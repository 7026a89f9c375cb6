/* Mutates a .crg file and then repairs its lengths and CRCs, so that the damage reaches the codecs. */
#include "../../csrc/kernels/container.h"
#include "cardiorig/kernels.h"
#include "fuzz.h"

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t capacity);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed);

enum {
    MAX_PARTS = 64,
    MAX_PREFIX = 8
};

/* The header's body or a piece. The varint before it is `scale` times its size, plus `more`. */
typedef struct {
    size_t prefix, start, size;
    uint8_t scale, more;
} part;

typedef struct {
    uint8_t *data;
    cr_cursor cursor;
    part parts[MAX_PARTS];
    size_t count;
} walk;

static size_t offset(const walk *self)
{
    return (size_t)(self->cursor.next - self->data);
}

static bool take_part(walk *self, uint8_t scale)
{
    const size_t prefix = offset(self);
    const uint64_t value = cr_take_varint(&self->cursor, UINT64_MAX);
    const part found = {prefix, offset(self), (size_t)(value / scale), scale, (uint8_t)(value % scale)};
    cr_take(&self->cursor, found.size);
    if (self->cursor.status == CR_OK && self->count < MAX_PARTS) {
        self->parts[self->count++] = found;
    }
    return found.more;
}

static uint32_t put_crc(walk *self, size_t start, uint32_t seed)
{
    const size_t end = offset(self);
    const uint32_t crc = cr_crc32(seed, self->data + start, end - start);
    if (cr_take(&self->cursor, 4).status == CR_OK) {
        cr_put_word(self->data + end, crc);
    }
    return crc;
}

/* Follow the framing as far as it goes, whatever its values: list the parts, and write each CRC. */
static void repair(walk *self, uint8_t *data, size_t size)
{
    cr_cursor *cursor = &self->cursor;
    self->data = data;
    self->count = 0;
    *cursor = (cr_cursor){data, size, CR_OK};
    cr_take(cursor, 4);
    take_part(self, 1);
    const uint32_t seed = put_crc(self, 0, 0);
    while (cursor->status == CR_OK) {
        const size_t start = offset(self);
        cr_take(cursor, 2);
        const uint8_t flags = cr_take_byte(cursor);
        cr_take_varint(cursor, UINT64_MAX);
        if (flags & CR_FLAG_COUNT) {
            cr_take_varint(cursor, UINT64_MAX);
        }
        bool more = !(flags & CR_FLAG_MASK) || cr_take_varint(cursor, UINT64_MAX) != 0;
        while (more) {
            more = take_part(self, 2);
        }
        put_crc(self, start, seed);
    }
}

static size_t mutate_part(uint8_t *data, size_t size, size_t capacity, part chosen, bool cut)
{
    const size_t end = chosen.start + chosen.size, room = chosen.size + (capacity - size) - MAX_PREFIX;
    uint8_t *bytes = memcpy(filled(room, 0), data + chosen.start, chosen.size);
    /* A code must end with its last sample, so a mutated one is mostly a few bytes too long. */
    const size_t length =
        cut && chosen.size > 0 ? chosen.size - 1 : LLVMFuzzerMutate(bytes, chosen.size, room);
    uint8_t *rest = copied(data + end, size - end);
    uint8_t *at = cr_put_varint(data + chosen.prefix, length * chosen.scale + chosen.more);
    memcpy(at, bytes, length);
    memcpy(at + length, rest, size - end);
    free(rest);
    free(bytes);
    return (size_t)(at - data) + length + (size - end);
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed)
{
    const unsigned kind = seed % 32;
    walk found;
    repair(&found, data, size);
    if (kind >= 8 && found.count > 0 && size + MAX_PREFIX < capacity) {
        size = mutate_part(data, size, capacity, found.parts[seed / 32 % found.count], kind < 10);
    } else {
        size = LLVMFuzzerMutate(data, size, capacity);
    }
    if (kind != 0) {
        repair(&found, data, size);
    }
    return size;
}
