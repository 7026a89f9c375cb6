/* What CMSIS-DSP takes from CMSIS-Core, which its source package lacks. Each intrinsic is one instruction. */
#ifndef CMSIS_COMPILER_H
#define CMSIS_COMPILER_H

#include <arm_acle.h>
#include <stdint.h>

#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))

#define __CLZ __builtin_clz
#define __SSAT __ssat
#define __USAT __usat
#define __QADD __qadd
#define __QSUB __qsub
#define __QADD16 __qadd16
#define __QSUB16 __qsub16
#define __QASX __qasx
#define __QSAX __qsax
#define __SHADD16 __shadd16
#define __SHSUB16 __shsub16
#define __SHASX __shasx
#define __SHSAX __shsax
#define __SMLAD __smlad
#define __SMLALD __smlald
#define __SMUAD __smuad
#define __SMUADX __smuadx
#define __SMUSD __smusd
#define __SMUSDX __smusdx

#if defined(__clang__) /* it finds the instructions by itself */
#define __PKHBT(low, high, shift) (((uint32_t)(low) & 0xFFFFu) | ((uint32_t)(high) << (shift) & 0xFFFF0000u))
#define __PKHTB(high, low, shift)                                                                            \
    (((uint32_t)(high) & 0xFFFF0000u) | ((uint32_t)((int32_t)(low) >> (shift)) & 0xFFFFu))
#else
#define PACK(text, first, second, shift)                                                                     \
    __extension__({                                                                                          \
        uint32_t packed;                                                                                     \
        __asm__(text : "=r"(packed) : "r"(first), "r"(second), "I"(shift));                                  \
        packed;                                                                                              \
    })
#define __PKHBT(low, high, shift) PACK("pkhbt %0, %1, %2, lsl %3", low, high, shift)
#define __PKHTB(high, low, shift) PACK("pkhtb %0, %1, %2, asr %3", high, low, shift)
#endif

__STATIC_FORCEINLINE int32_t __SMMLA(int32_t first, int32_t second, int32_t sum)
{
    int32_t result;
    __asm__("smmla %0, %1, %2, %3" : "=r"(result) : "r"(first), "r"(second), "r"(sum));
    return result;
}

#endif
