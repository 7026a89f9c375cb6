#include "beat_syntax.h"

#include "tables.h"

/* Where each table of weights starts. */
enum {
    ACTIVITY = 0,
    ZONE = 144,
    HISTORY = 264,
    LIVE_BAND = 336,
    LIVE_NEAR = 356,
    LIVE_ROW = 380,
    INTERVAL = 388,
    SAMPLE = 413
};
enum {
    MAX_ORDER = 25,
    SCALE_BITS = 10,
    PADDING = 3,
    NO_HISTORY = 5
};

static uint32_t bit_length(uint32_t value)
{
    return value ? cr_log2(value) + 1 : 0;
}

CR_APART void shift(cr_beat_coder *self)
{
    if (self->bytes != NULL) {
        self->bytes[self->size++] = (uint8_t)(self->low >> 24);
    } else {
        while (self->piece.remaining == 0 && self->payload.remaining > 0 && self->payload.status == CR_OK) {
            self->piece = cr_take_piece(&self->payload);
        }
        self->padding += self->piece.remaining == 0;
        self->failed = self->failed || self->padding > PADDING;
        self->value = self->value << 8 | (self->piece.remaining ? cr_take_byte(&self->piece) : 0u);
    }
    self->low <<= 8;
    self->high = self->high << 8 | 255u;
}

CR_INLINE bool code(cr_beat_coder *self, uint32_t probability, bool bit)
{
    const uint32_t range = self->high - self->low;
    const uint32_t middle = self->low + (range >> 16) * probability + ((range & 0xFFFFu) * probability >> 16);
    bit = self->bytes != NULL ? bit : self->value <= middle;
    if (bit) {
        self->high = middle;
    } else {
        self->low = middle + 1;
    }
    while ((self->low ^ self->high) >> 24 == 0) {
        shift(self);
    }
    return bit;
}

CR_INLINE bool judged(cr_beat_coder *self, uint32_t a, uint32_t b, uint32_t c, bool bit)
{
    int32_t *weights = self->weights;
    const int32_t probability =
        CR_LOGISTIC[cr_saturate((weights[a] + weights[b] + weights[c]) >> 11, 7) + 64];
    bit = code(self, (uint32_t)probability, bit);
    const int32_t change = ((bit ? 65536 : 0) - probability + 128) >> 8;
    weights[a] = cr_saturate(weights[a] + change, 20);
    weights[b] = cr_saturate(weights[b] + change, 20);
    weights[c] = cr_saturate(weights[c] + change, 20);
    return bit;
}

CR_APART bool seldom(cr_beat_coder *self, uint32_t a, uint32_t b, uint32_t c, bool bit)
{
    return judged(self, a, b, c, bit);
}

CR_APART uint32_t plain(cr_beat_coder *self, uint32_t bits, uint32_t value)
{
    uint32_t result = 0;
    CR_ROLLED
    while (bits-- > 0) {
        result = 2 * result + code(self, 32768, value >> bits & 1u);
    }
    return result;
}

/* Orders 0, 1, 2, 3, 4, ... hold the sizes 0, 1, 2, 3 to 4, 5 to 8, ... */
static uint32_t order_of(int32_t value)
{
    return value ? bit_length(cr_magnitude(value) - 1) + 1 : 0;
}

/* What follows an order above 0: the size within it, and the sign. */
CR_APART int32_t within_order(cr_beat_coder *self, uint32_t order, int32_t value)
{
    const uint32_t size =
        order == 1 ? 1 : (1u << (order - 2)) + plain(self, order - 2, cr_magnitude(value) - 1) + 1;
    return plain(self, 1, value < 0) ? -(int32_t)size : (int32_t)size;
}

static int32_t number(cr_beat_coder *self, uint32_t table, int32_t value)
{
    const uint32_t wanted = order_of(value);
    uint32_t order = 0;
    while (order < MAX_ORDER && seldom(self, table + order, table + order, table + order, wanted > order)) {
        order++;
    }
    return order ? within_order(self, order, value) : 0;
}

static bool must_stop(const cr_beat_coder *self)
{
    return self->size > CR_BEAT_PIECE || self->failed;
}

static void start(cr_beat_coder *self, uint8_t *bytes)
{
    self->bytes = bytes;
    self->low = self->value = self->padding = self->item = self->band = 0;
    self->high = UINT32_MAX;
    self->size = 0;
    self->failed = false;
    CR_ROLLED
    for (size_t i = 0; i < CR_BEAT_WEIGHTS; i++) {
        self->weights[i] = CR_BEAT_PRIORS[i] * 1024;
    }
}

void cr_beat_start_writing(cr_beat_coder *self, uint8_t *bytes, const cr_beat_segment *segment)
{
    start(self, bytes);
    plain(self, SCALE_BITS, segment->scale);
}

void cr_beat_start_reading(cr_beat_coder *self, cr_cursor payload, cr_beat_segment *segment)
{
    start(self, NULL);
    self->payload = payload;
    self->piece = (cr_cursor){NULL, 0, CR_OK};
    for (size_t i = 0; i < 4; i++) {
        shift(self);
    }
    segment->scale = plain(self, SCALE_BITS, 0);
}

void cr_beat_finish_writing(cr_beat_coder *self)
{
    self->bytes[self->size++] = (uint8_t)((self->low >> 24) + 1);
}

cr_status cr_beat_finish_reading(const cr_beat_coder *self)
{
    return !self->failed && self->padding == PADDING && self->payload.status == CR_OK ? CR_OK
                                                                                      : CR_ERROR_FORMAT;
}

bool cr_beat_code_samples(cr_beat_coder *self, const cr_beat_segment *segment)
{
    const cr_rows rows = segment->rows;
    for (; self->item < rows.rows * rows.count; self->item++) {
        if (must_stop(self)) {
            return false;
        }
        const uint32_t column = self->item % rows.count;
        int16_t *sample = rows.samples + self->item / rows.count * rows.stride + column;
        const int32_t before = column ? sample[-1] : 0;
        const int32_t value = before + number(self, SAMPLE, self->bytes ? *sample - before : 0);
        if (self->bytes == NULL) {
            self->failed = self->failed || value != cr_wrap16(value);
            *sample = cr_wrap16(value);
        }
    }
    self->item = 0;
    return true;
}

static void code_beat_count(cr_beat_coder *self, cr_beat_segment *segment)
{
    const uint32_t most = cr_beat_most(segment->rows.count, segment->rate_hz);
    segment->beats = plain(self, bit_length(most), segment->beats);
    segment->length = segment->beats ? plain(self, 9, segment->length - 1) + 1 : 0;
    self->failed =
        self->failed || segment->beats > most || (segment->beats && segment->length < CR_BEAT_MIN_LENGTH);
    self->interval = 4 * (int32_t)segment->length;
}

static void code_mark(cr_beat_coder *self, const cr_beat_segment *segment, uint32_t beat)
{
    const int32_t before = beat ? segment->marks[beat - 1] : -4 * CR_BEAT_BLOCK - 4;
    const int32_t wanted = self->bytes ? segment->marks[beat] - before - self->interval : 0;
    const int32_t step = self->interval + number(self, INTERVAL, wanted);
    segment->marks[beat] = before + step;
    self->failed = self->failed || step < 4 || cr_beat_start(before + step) >= (int32_t)segment->rows.count;
    self->interval = beat ? step : self->interval;
}

/* The items are the number of axes, each angle, the number of beats, and each mark. */
bool cr_beat_code_side(cr_beat_coder *self, cr_beat_segment *segment)
{
    const uint32_t rows = segment->rows.rows;
    if (self->item == 0) {
        segment->axes = plain(self, bit_length(rows - 1), segment->axes);
        self->failed = self->failed || segment->axes >= rows;
        self->item++;
    }
    const uint32_t planes = self->failed ? 0 : cr_beat_planes(rows, segment->axes);
    for (; self->item < planes + 2 + segment->beats; self->item++) {
        if (must_stop(self)) {
            return false;
        }
        if (self->item <= planes) {
            uint8_t *angle = &segment->angles[self->item - 1];
            *angle = (uint8_t)plain(self, 7, self->bytes ? *angle : 0);
        } else if (self->item == planes + 1) {
            code_beat_count(self, segment);
        } else {
            code_mark(self, segment, self->item - planes - 2);
        }
    }
    self->item = 0;
    return !self->failed;
}

/* A place's zone is 1 near an R wave and else 0, or in the template 3 and 2. */
static void mark_zones(cr_beat_coder *self, const cr_beat_segment *segment, uint32_t block)
{
    for (size_t at = 0; at < CR_BEAT_BLOCK; at++) {
        self->zones[at] = block ? 0 : 2;
        self->orders[1][at] = 0;
    }
    for (uint32_t beat = 0; beat < (block ? segment->beats : 1); beat++) {
        const int32_t start =
            block ? cr_beat_start(segment->marks[beat]) - (int32_t)(block - 1) * CR_BEAT_BLOCK : 0;
        const int32_t peak = start + cr_beat_lead_in(segment->length);
        const int32_t end = cr_clamp(peak + CR_BEAT_QRS_REACH, 0, CR_BEAT_BLOCK);
        CR_ROLLED
        for (int32_t at = cr_clamp(peak - CR_BEAT_QRS_REACH, 0, CR_BEAT_BLOCK); at < end; at++) {
            self->zones[at] |= 1u;
        }
    }
}

static void start_row(cr_beat_coder *self, const cr_beat_segment *segment, uint32_t block, uint32_t row)
{
    if (row == 0) {
        mark_zones(self, segment, block);
    }
    for (size_t at = 0; at < CR_BEAT_BLOCK; at++) {
        self->orders[row % 2][at] = 0;
    }
    for (size_t band = 0; block < 2 && band < CR_BEAT_BANDS; band++) {
        self->histories[row][band] = NO_HISTORY;
    }
    self->live = false;
}

/* Whether the band holds any level. */
static void start_band(cr_beat_coder *self, uint32_t block, uint32_t row, const int32_t *values)
{
    const uint8_t *above = self->orders[1 - row % 2];
    const uint32_t band = self->band, spacing = cr_beat_spacing(band);
    uint32_t own = 0, theirs = 0;
    CR_ROLLED
    for (size_t at = cr_beat_first_place(band); at < CR_BEAT_BLOCK; at += spacing) {
        own |= (uint32_t)values[at];
        theirs |= above[at];
    }
    const uint32_t near = 4u * self->histories[row][band] + (theirs ? 2u : 0u) + (self->live ? 1u : 0u);
    self->live = seldom(self, LIVE_BAND + (block ? band : CR_BEAT_BANDS + band), LIVE_NEAR + near,
                        LIVE_ROW + CR_LEAST(row, 7), own != 0);
    self->last = self->earlier = self->used = 0;
}

/* `item` is the next place, plus 1. */
CR_APART bool code_band(cr_beat_coder *self, uint32_t row, int32_t *values)
{
    const uint32_t band = self->band, half = cr_beat_first_place(band), spacing = cr_beat_spacing(band);
    const uint32_t history = HISTORY + 6 * CR_LEAST(row, 3) + self->histories[row][band];
    const uint8_t *above = self->orders[1 - row % 2];
    uint8_t *orders = self->orders[row % 2];
    for (uint32_t at = self->item - 1; at < CR_BEAT_BLOCK; at += spacing) {
        if (must_stop(self)) {
            self->item = at + 1;
            return false;
        }
        const uint32_t parent = orders[((at & (0u - 4 * half)) + 2 * half) % CR_BEAT_BLOCK];
        const uint32_t activity =
            ACTIVITY + CR_LEAST(2 * self->last + self->earlier + parent + above[at], 23);
        const uint32_t zone = ZONE + 4 * band + self->zones[at];
        uint32_t order = 0;
        if (judged(self, activity, zone, history, values[at] != 0)) {
            const uint32_t wanted = order_of(values[at]);
            order = 1;
            while (order < MAX_ORDER &&
                   seldom(self, activity + 24 * CR_LEAST(order, 5), zone + 40 * CR_LEAST(order, 2),
                          history + 24 * CR_LEAST(order, 2), wanted > order)) {
                order++;
            }
            values[at] = within_order(self, order, values[at]);
            orders[at] = (uint8_t)order;
            self->used++;
        }
        self->earlier = self->last;
        self->last = order;
    }
    return true;
}

bool cr_beat_code_row(cr_beat_coder *self, const cr_beat_segment *segment, uint32_t block, uint32_t row,
                      int32_t *values)
{
    for (; self->band < CR_BEAT_BANDS; self->band++, self->item = 0) {
        const uint32_t band = self->band;
        if (must_stop(self)) {
            return false;
        }
        if (self->item == 0) {
            if (band == 0) {
                start_row(self, segment, block, row);
            }
            start_band(self, block, row, values);
            self->item = cr_beat_first_place(band) + 1;
        }
        if (self->live && !code_band(self, row, values)) {
            return false;
        }
        const uint32_t density = CR_LEAST(bit_length(self->used * 16 >> (band ? band - 1 : 0)), 3);
        self->histories[row][band] = (uint8_t)(density + (self->used > 0));
    }
    self->band = 0;
    return true;
}
