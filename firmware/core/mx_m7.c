#include "mx_m7.h"

#ifdef MX_M7

#define UNUSED __attribute__((unused))

/* r0 counts, r1 the last pair's place, r2 samples, r3 offsets, r4-r5 a pair, r6-r7 an offset,
 * r8 the gain, r12 MX_FULL_SCALE - 1, and lr twice that.
 */
__attribute__((naked)) const int32_t *mx_m7_block_dc(UNUSED const int32_t *counts,
                                                     UNUSED const int32_t *end,
                                                     UNUSED int32_t *samples,
                                                     UNUSED int64_t *offsets, UNUSED int32_t gain)
{
    __asm__("    push   {r4-r8, lr}           \n"
            "    ldr    r8, [sp, #24]         \n"
            "    mov    r12, #0x800000        \n"
            "    sub    r12, r12, #2          \n"
            "    lsl    lr, r12, #1           \n"
            "    subs   r1, r1, #8            \n"
            "    b      2f                    \n"
            "1:  ldrd   r4, r5, [r0], #8      \n"
            "    add    r6, r4, r12           \n"
            "    add    r7, r5, r12           \n"
            "    cmp    r6, lr                \n"
            "    it     ls                    \n"
            "    cmpls  r7, lr                \n"
            "    bhi    3f                    \n"
            "    ldrd   r6, r7, [r3]          \n"
            "    rsb    r4, r7, r4, lsl #6    \n"
            "    smlal  r6, r7, r4, r8        \n"
            "    strd   r6, r7, [r3], #8      \n"
            "    ldrd   r6, r7, [r3]          \n"
            "    rsb    r5, r7, r5, lsl #6    \n"
            "    smlal  r6, r7, r5, r8        \n"
            "    strd   r6, r7, [r3], #8      \n"
            "    strd   r4, r5, [r2], #8      \n"
            "2:  cmp    r0, r1                \n"
            "    bls    1b                    \n"
            "    pop    {r4-r8, pc}           \n"
            "3:  subs   r0, r0, #8            \n"
            "    pop    {r4-r8, pc}           \n");
}

/* r0 weights, r1 samples, r2-r3 two samples, r4-r11 the sums, r12 and lr two weights. */
__attribute__((naked)) const int64_t *mx_m7_dot(UNUSED const int64_t *starts,
                                                UNUSED const int32_t *samples,
                                                UNUSED const int32_t *end, UNUSED int64_t *sums)
{
    __asm__("    push   {r2-r11, lr}          \n"
            "    ldm    r0!, {r4-r11}         \n"
            "1:                               \n"
            "    .rept  4                     \n"
            "    ldrd   r2, r3, [r1], #8      \n"
            "    ldrd   r12, lr, [r0], #8     \n"
            "    smlal  r4, r5, r12, r2       \n"
            "    smlal  r4, r5, lr, r3        \n"
            "    ldrd   r12, lr, [r0], #8     \n"
            "    smlal  r6, r7, r12, r2       \n"
            "    smlal  r6, r7, lr, r3        \n"
            "    ldrd   r12, lr, [r0], #8     \n"
            "    smlal  r8, r9, r12, r2       \n"
            "    smlal  r8, r9, lr, r3        \n"
            "    ldrd   r12, lr, [r0], #8     \n"
            "    smlal  r10, r11, r12, r2     \n"
            "    smlal  r10, r11, lr, r3      \n"
            "    .endr                        \n"
            "    ldr    r2, [sp]              \n"
            "    cmp    r1, r2                \n"
            "    blo    1b                    \n"
            "    ldr    r3, [sp, #4]          \n"
            "    stm    r3, {r4-r11}          \n"
            "    pop    {r2-r11, pc}          \n");
}

/* r0 sums, r1 their end, r2 scales, r3 sources, r4-r5 a sum, r6 the factor, r12 the reach. */
__attribute__((naked)) const int64_t *mx_m7_scale(UNUSED const int64_t *sums,
                                                  UNUSED const int64_t *end,
                                                  UNUSED const mx_m7_row_scale *scales,
                                                  UNUSED int32_t *sources)
{
    __asm__("    push   {r4-r6, lr}           \n"
            "1:  ldrd   r4, r5, [r0], #8      \n"
            "    ldrd   r6, r12, [r2], #8     \n"
            "    add    lr, r5, r12           \n"
            "    cmp    lr, r12, lsl #1       \n"
            "    bhs    2f                    \n"
            "    umull  r12, r4, r4, r6       \n"
            "    mla    r4, r5, r6, r4        \n"
            "    str    r4, [r3], #4          \n"
            "    cmp    r0, r1                \n"
            "    blo    1b                    \n"
            "    pop    {r4-r6, pc}           \n"
            "2:  subs   r0, r0, #8            \n"
            "    pop    {r4-r6, pc}           \n");
}

/* r1 older, r2 newer, r3 samples, r4-r8 b0, b1, b2, -a1, -a2, r0 and r11 the sum. It loads the
 * older r, x and y into r0, r9 and r10, where this step's then take shape, and the newer into r11,
 * r12 and lr. The count and the end are on the stack. The loop does two signals, so an odd number
 * of them enters it half way.
 */
__attribute__((naked)) uint32_t mx_m7_biquad(UNUSED const mx_section *section,
                                             UNUSED int32_t *older, UNUSED const int32_t *newer,
                                             UNUSED int32_t *samples, UNUSED const int32_t *end)
{
    __asm__("    .macro mx_step limit, back   \n"
            "    ldm    r1, {r0, r9, r10}     \n"
            "    ldm    r2!, {r11, r12, lr}   \n"
            "    smmul  r0, r8, r0            \n"
            "    smmla  r0, r7, r11, r0       \n"
            "    asr    r11, r0, #31          \n"
            "    smlal  r0, r11, r6, r9       \n"
            "    ldr    r9, [r3]              \n"
            "    smlal  r0, r11, r5, r12      \n"
            "    smlal  r0, r11, r8, r10      \n"
            "    smlal  r0, r11, r7, lr       \n"
            "    smlal  r0, r11, r4, r9       \n"
            "    ssat   r10, #29, r11         \n"
            "    cmp    r10, r11              \n"
            "    bne    \\limit               \n"
            "    lsrs   r10, r0, #30          \n"
            "    adc    r10, r10, r11, lsl #2 \n"
            "\\back:                          \n"
            "    lsls   r0, r0, #2            \n"
            "    stm    r1!, {r0, r9, r10}    \n"
            "    str    r10, [r3], #4         \n"
            "    .endm                        \n"
            "    .macro mx_limit back         \n"
            "    ldr    r10, [sp, #32]        \n"
            "    add    r10, r10, #1          \n"
            "    str    r10, [sp, #32]        \n"
            "    and    r10, r11, #0x80000000 \n"
            "    orr    r10, r10, #0x40000000 \n"
            "    b      \\back                \n"
            "    .endm                        \n"
            "    mov    r12, #0               \n"
            "    push   {r4-r12, lr}          \n"
            "    ldm    r0, {r4-r8}           \n"
            "    negs   r7, r7                \n"
            "    rsb    r8, r8, #0            \n"
            "    ldr    r0, [sp, #40]         \n"
            "    subs   r0, r0, r3            \n"
            "    lsls   r0, r0, #29           \n"
            "    bmi    2f                    \n"
            "1:  mx_step 5f, 3                \n"
            "2:  mx_step 6f, 4                \n"
            "    ldr    r0, [sp, #40]         \n"
            "    cmp    r3, r0                \n"
            "    blo    1b                    \n"
            "    ldr    r0, [sp, #32]         \n"
            "    pop    {r4-r12, pc}          \n"
            "5:  mx_limit 3b                  \n"
            "6:  mx_limit 4b                  \n");
}

#endif
