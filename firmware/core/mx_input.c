#include "mx_input.h"

#include "mx_fixed.h"
#include "mx_m7.h"

void mx_input_start(mx_input *input, mx_arena *arena, const mx_plan *plan)
{
    input->channels = plan->channels;
    input->gain = plan->dc_shift ? 1 << (32 - plan->dc_shift) : 0;
    input->offsets = mx_take(arena, plan->channels, sizeof(int64_t));
    input->lost = UINT64_MAX >> (64 - plan->channels);
}

static inline int32_t limited(int32_t count)
{
    return mx_max(mx_min(count, MX_FULL_SCALE), -MX_FULL_SCALE);
}

static inline int32_t block_dc(int64_t *offset, int32_t count, int32_t gain)
{
    const int32_t sample = count * (1 << MX_SAMPLE_BITS) - (int32_t)(*offset >> 32);
    *offset += (int64_t)sample * gain;
    return sample;
}

static MX_RARE void find_offsets(mx_input *input, const int32_t *counts)
{
    while (input->lost) {
        const int32_t c = 63 - mx_leading_zeros(input->lost);
        input->lost ^= (uint64_t)1 << c;
        if (input->gain)
            input->offsets[c] = limited(counts[c]) * ((int64_t)1 << (32 + MX_SAMPLE_BITS));
    }
}

/* Convert the first counts, none of them missing or at full scale, and return how many. */
static inline int32_t convert_usual(const mx_input *input, const int32_t *restrict counts,
                                    int32_t *restrict samples)
{
    const int32_t channels = input->channels, gain = input->gain;
    int64_t *restrict offsets = input->offsets;
#ifdef MX_M7
    return mx_m7_block_dc(counts, counts + channels, samples, offsets, gain) - counts;
#else
    /* With the test in a loop of its own, compilers use vector instructions for both. */
    uint32_t unusual = 0;
    for (int32_t c = 0; c < channels; c++)
        unusual |= (uint32_t)counts[c] + (MX_FULL_SCALE - 1u) > 2 * (MX_FULL_SCALE - 1u);
    if (unusual)
        return 0;
    for (int32_t c = 0; c < channels; c++)
        samples[c] = block_dc(&offsets[c], counts[c], gain);
    return channels;
#endif
}

static MX_RARE uint32_t convert_from(mx_input *input, int32_t c, const int32_t *restrict counts,
                                     int32_t *restrict samples)
{
    const int32_t channels = input->channels, gain = input->gain;
    int64_t *restrict offsets = input->offsets;
    uint32_t clipped = 0;
    for (; c < channels; c++) {
#ifdef MX_M7
        c = mx_m7_block_dc(counts + c, counts + channels, samples + c, offsets + c, gain) - counts;
        if (c == channels)
            break;
#endif
        if (-MX_FULL_SCALE < counts[c] && counts[c] < MX_FULL_SCALE) {
            samples[c] = block_dc(&offsets[c], counts[c], gain);
        } else if (counts[c] == MX_MISSING) {
            input->lost |= (uint64_t)1 << c;
            samples[c] = 0;
        } else {
            samples[c] = block_dc(&offsets[c], limited(counts[c]), gain);
            clipped++;
        }
    }
    return clipped;
}

MX_HOT uint32_t mx_input_frame(mx_input *input, const int32_t *restrict counts,
                               int32_t *restrict samples)
{
    if (input->lost)
        find_offsets(input, counts);
    const int32_t done = convert_usual(input, counts, samples);
    return done == input->channels ? 0 : convert_from(input, done, counts, samples);
}
