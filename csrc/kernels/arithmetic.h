/* The rounding and saturation rules that all stages share, with the instructions that suit each core.
 * Every variant gives the same bits. Define CR_PLAIN_C to go without them. */
#ifndef CARDIORIG_ARITHMETIC_H
#define CARDIORIG_ARITHMETIC_H

#include "tuning.h"

/* C99 leaves the right shift of a negative number to the compiler. The kernels need it to round down. */
typedef char cr_right_shift_is_arithmetic[(-5 >> 1) == -3 && (INT64_C(-5) >> 1) == -3 ? 1 : -1];

#if defined(__GNUC__) && defined(__ARM_FEATURE_DSP) && !defined(CR_PLAIN_C)
#define CR_ARM_DSP
#elif defined(__ARM_ARCH_6M__) && !defined(CR_PLAIN_C)
#define CR_SHORT_MULTIPLY /* the core multiplies to 32 bits only */
#endif

/* Divide by 2^bits; a half rounds up. Range: value + 2^(bits - 1) fits. */
CR_INLINE int32_t cr_round_shift(int32_t value, unsigned bits)
{
    return (value + (INT32_C(1) << (bits - 1))) >> bits;
}

/* A macro, to serve signed and unsigned numbers alike. It evaluates an argument twice. */
#define CR_LEAST(a, b) ((a) < (b) ? (a) : (b))

CR_INLINE int32_t cr_clamp(int32_t value, int32_t low, int32_t high)
{
    return value < low ? low : value > high ? high : value;
}

/* Between a table's entry and the next, at a fraction of `bits` bits. */
CR_INLINE int32_t cr_interpolate(const uint16_t *entry, uint32_t fraction, unsigned bits)
{
    return entry[0] + cr_round_shift((entry[1] - entry[0]) * (int32_t)fraction, bits);
}

/* Clamp to a signed word of 2 to 31 bits. */
CR_INLINE int32_t cr_saturate(int32_t value, unsigned bits)
{
#if defined(__GNUC__) && !defined(__clang__) && defined(__ARM_FEATURE_SAT) && defined(__OPTIMIZE__)
    if (__builtin_constant_p(bits)) { /* gcc does not always find the instruction by itself */
        return (int32_t)__builtin_arm_ssat(value, bits);
    }
#endif
    const int32_t high = (INT32_C(1) << (bits - 1)) - 1;
    const int32_t below = value > high ? high : value;
    return below < -high - 1 ? -high - 1 : below;
}

/* value * fraction / 2^32; a half rounds up. Range: any. */
CR_INLINE int32_t cr_scale(int32_t value, int32_t fraction)
{
#if defined(CR_ARM_DSP)
    int32_t result;
    __asm__ volatile("smmulr %0, %1, %2" : "=r"(result) : "r"(value), "r"(fraction));
    return result;
#elif defined(CR_SHORT_MULTIPLY)
    const int32_t value_high = value >> 16, value_low = (int32_t)((uint32_t)value & 0xFFFFu);
    const int32_t high = fraction >> 16, low = (int32_t)((uint32_t)fraction & 0xFFFFu);
    const int32_t first = value_high * low + (int32_t)(((uint32_t)value_low * (uint32_t)low) >> 16);
    const int32_t second = value_low * high + (int32_t)((uint32_t)first & 0xFFFFu);
    return value_high * high + (first >> 16) + (((second >> 15) + 1) >> 1);
#else
    return (int32_t)(((int64_t)value * fraction + INT64_C(0x80000000)) >> 32);
#endif
}

/* base + cr_scale(value, fraction). Range: the sum fits. */
CR_INLINE int32_t cr_scale_add(int32_t base, int32_t value, int32_t fraction)
{
#if defined(CR_ARM_DSP)
    int32_t result;
    __asm__ volatile("smmlar %0, %1, %2, %3" : "=r"(result) : "r"(value), "r"(fraction), "r"(base));
    return result;
#else
    return base + cr_scale(value, fraction);
#endif
}

/* A Q32 constant, split so that a product takes one multiply-accumulate: whole + fraction / 2^32. */
typedef struct {
    int32_t whole, fraction;
} cr_factor;

/* Range: value * whole and the result fit. */
CR_INLINE int32_t cr_multiply(int32_t value, cr_factor factor)
{
    return cr_scale_add(value * factor.whole, value, factor.fraction);
}

/* Range: above INT32_MIN. */
CR_INLINE uint32_t cr_magnitude(int32_t value)
{
    int32_t flipped = value ^ value >> 31;
    CR_PIN(flipped); /* two instructions, where a comparison takes three */
    return (uint32_t)(flipped - (value >> 31));
}

/* The low 16 bits, read as two's complement. */
CR_INLINE int16_t cr_wrap16(int32_t value)
{
    return (int16_t)((int32_t)(((uint32_t)value ^ 0x8000u) & 0xFFFFu) - 0x8000);
}

/* Rounded down. Range: above 0. */
CR_INLINE unsigned cr_log2(uint32_t value)
{
#if defined(__GNUC__) && (defined(__ARM_FEATURE_CLZ) || !defined(__arm__)) && !defined(CR_PLAIN_C)
    return 31u - (unsigned)__builtin_clz(value);
#else
    unsigned bits = 0;
    CR_ROLLED
    for (; value > 15; value >>= 4) {
        bits += 4;
    }
    return bits + (0xFFFFAA50u >> 2 * value & 3u); /* two bits for each value below 16 */
#endif
}

#endif
