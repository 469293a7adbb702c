/* What the firmware would otherwise take from libm. */
#ifndef PM_FIRMWARE_SCALAR_H
#define PM_FIRMWARE_SCALAR_H

#include <stdbool.h>
#include <stdint.h>

#include "fields.h"

/* Marks each function that is not inline, so that C++ can call it. */
#ifdef __cplusplus
#define PM_API extern "C"
#else
#define PM_API
#endif

#define PM_PI_F 3.14159265F
#define PM_TURN_F 6.28318531F
#define PM_SQRT3_F 1.73205081F

static inline float pm_abs(float x) {
    return __builtin_fabsf(x);
}
static inline float pm_min(float a, float b) {
    return a < b ? a : b;
}
static inline float pm_max(float a, float b) {
    return a > b ? a : b;
}
static inline float pm_sign(float x) {
    return x < 0.0F ? -1.0F : 1.0F;
}
static inline bool pm_is_finite(float x) {
    return pm_abs(x) <= 3.4e38F;
}

/* NaN gives `low`. */
static inline float pm_clamp(float x, float low, float high) {
    return pm_min(pm_max(x, low), high);
}

/* The square root as IEEE 754 rounds it, for a processor without the instruction. It is found bit
 * by bit, as in long division. */
static inline float pm_root_in_software(float x) {
    enum { FRACTION_BITS = 23, BIAS = 127, ROOT_BITS = 25 }; /* one more than a float has */
    const uint32_t leading_one = UINT32_C(1) << FRACTION_BITS;
    union {
        float value;
        uint32_t bits;
    } number = {x};
    if (!(x > 0.0F && x < __builtin_inff())) {
        return x < 0.0F ? __builtin_nanf("") : x;
    }
    int32_t exponent = (int32_t)(number.bits >> FRACTION_BITS);
    uint32_t digits = number.bits & (leading_one - 1);
    if (exponent) {
        digits |= leading_one;
    } else {
        for (exponent = 1; digits < leading_one; exponent--) { /* a subnormal number */
            digits <<= 1;
        }
    }
    /* The power of two becomes even, and the two bits before the point come to the top. */
    const uint32_t twice_biased = (uint32_t)(exponent + BIAS);
    digits <<= 30 - FRACTION_BITS + twice_biased % 2;
    uint32_t root = 0, remainder = 0;
    for (int i = 0; i < ROOT_BITS; i++, digits <<= 2) {
        const uint32_t trial = root << 2 | 1;
        remainder = remainder << 2 | digits >> 30;
        root <<= 1;
        if (remainder >= trial) {
            remainder -= trial;
            root |= 1;
        }
    }
    /* No root lies halfway between two floats. Its leading one adds 1 to the exponent. */
    number.bits = ((twice_biased / 2 - 1) << FRACTION_BITS) + (root + 1) / 2;
    return number.value;
}

/* For x >= 0. The instruction is named because a compiler may otherwise call sqrtf to set errno.
 * IEEE 754 fixes its result, so every processor gives the same bits. */
static inline float pm_root(float x) {
    float root = x;
#if defined(__SSE__)
    __asm__("sqrtss %0, %0" : "+x"(root));
#elif defined(__aarch64__)
    __asm__("fsqrt %s0, %s0" : "+w"(root));
#elif defined(__ARM_FP)
    __asm__("vsqrt.f32 %0, %0" : "+t"(root));
#elif defined(__riscv_flen) && defined(__riscv_fsqrt)
    __asm__("fsqrt.s %0, %0" : "+f"(root));
#else
    root = pm_root_in_software(root);
#endif
    return root;
}

/* 0 for x <= 0. */
static inline float pm_sqrt(float x) {
    return pm_root(pm_max(x, 0.0F));
}

#endif
