#include "mx_contact.h"

#include "mx_fixed.h"

enum {
    PROBE_SHIFT = 5,
    ABOVE_OTHERS = 8,     /* how far hum must stand above the other channels, */
    ABOVE_USUAL = 4,      /* and above the channel's own past */
    AGREEING_PERIODS = 2, /* to change a verdict, since EMG now and then repeats itself by chance */
    USUAL_PERIODS = 64,
    TOLD_MS = 1000 /* A shorter failure is not worth the user's attention. */
};

void mx_contact_start(mx_contact *contact, mx_arena *arena, const mx_config *config)
{
    const mx_plan *plan = config->plan;
    contact->config = config;
    contact->leads = mx_take(arena, plan->guard.enabled * plan->channels, sizeof(mx_lead));
    contact->counts = mx_take(arena, plan->channels, sizeof(int32_t));
    contact->flat_ticks = mx_take(arena, plan->channels, sizeof(int32_t));
    contact->feeds = mx_take(arena, plan->sources, sizeof(uint64_t));
    mx_noise_start(&contact->noise, arena, config);
    mx_substitutes_start(&contact->substitutes, arena, config);
    for (int32_t s = 0; arena->memory && s < plan->sources; s++) {
        for (int32_t c = 0; c < plan->channels; c++)
            contact->feeds[s] |= (uint64_t)(config->matrix[s * plan->channels + c] != 0) << c;
        contact->used |= contact->feeds[s];
    }
}

static int32_t magnitude(int32_t value)
{
    return value < 0 ? -value : value;
}

/* The mean size of the live channels that are no larger than `limit`. */
static int32_t mean_size(const mx_contact *contact, int32_t limit)
{
    int32_t sum = 0, count = 0;
    for (int32_t c = 0; c < contact->config->plan->channels; c++) {
        if (contact->leads[c].size <= limit && !(contact->flat >> c & 1)) {
            sum += contact->leads[c].size / MX_MAX_CHANNELS;
            count++;
        }
    }
    return count ? (sum / count + 1) * MX_MAX_CHANNELS : 0;
}

static void end_period(mx_contact *contact)
{
    const mx_plan *plan = contact->config->plan;
    /* Swamped channels lift the mean, so the second pass leaves them out. */
    const int32_t others =
        plan->guard.mutes ? mean_size(contact, mean_size(contact, INT32_MAX)) : 0;
    contact->periods = mx_min(contact->periods + 1, USUAL_PERIODS);
    for (int32_t c = 0; c < plan->channels; c++) {
        mx_lead *lead = &contact->leads[c];
        const bool was = contact->swamped >> c & 1;
        const bool is = lead->change < lead->size / 3 &&
                        lead->size / ABOVE_USUAL > lead->usual_size &&
                        (was || lead->size / ABOVE_OTHERS > others);
        lead->dissent = is == was ? 0 : lead->dissent + 1;
        if (lead->dissent == AGREEING_PERIODS) {
            contact->swamped ^= (uint64_t)1 << c;
            lead->dissent = 0;
        }
        /* A channel that cannot be spared has to get used to its hum. */
        if (!plan->guard.mutes || !(was || is))
            lead->usual_size += (lead->size - lead->usual_size) / contact->periods;
        lead->size = lead->change = 0;
    }
}

static uint64_t muted(const mx_contact *contact)
{
    return contact->config->plan->guard.mutes ? contact->swamped | contact->noise.left_out : 0;
}

static void name_failures(mx_contact *contact)
{
    const mx_plan *plan = contact->config->plan;
    const int32_t enough = plan->rate_millihertz / 1000 * TOLD_MS / 1000 / plan->guard.hum_period;
    const uint64_t failed = contact->flat | muted(contact);
    uint64_t lasting = 0;
    for (int32_t c = 0; c < plan->channels; c++) {
        mx_lead *lead = &contact->leads[c];
        lead->failed = failed >> c & 1 ? mx_min(lead->failed + 1, enough) : 0;
        lasting |= (uint64_t)(lead->failed == enough) << c;
    }
    const uint64_t told = lasting & failed & contact->used;
    contact->failures.flat = told & contact->flat;
    contact->failures.humming = told & ~contact->flat & contact->swamped;
    contact->failures.noisy = told & ~contact->flat & ~contact->swamped;
}

static void probe(mx_contact *contact, const int32_t *samples)
{
    for (int32_t c = 0; c < contact->config->plan->channels; c++) {
        mx_lead *lead = &contact->leads[c];
        const int32_t value = samples[c] >> PROBE_SHIFT, step = value - lead->probe;
        lead->size += magnitude(step);
        lead->change += magnitude(step - lead->steps[contact->next_probe]);
        lead->steps[contact->next_probe] = step;
        lead->probe = value;
    }
}

void mx_contact_frame(mx_contact *contact, int32_t *samples)
{
    const mx_plan *plan = contact->config->plan;
    contact->phase += MX_PROBES;
    if (contact->phase >= plan->guard.hum_period) {
        contact->phase -= plan->guard.hum_period;
        probe(contact, samples);
        contact->next_probe = (contact->next_probe + 1) % MX_PROBES;
        if (contact->next_probe == 0) {
            end_period(contact);
            name_failures(contact);
        }
    }
    if (plan->guard.mutes) {
        const uint64_t used = contact->used;
        mx_noise_frame(&contact->noise, samples, contact->flat | contact->swamped | ~used);
        mx_substitutes_frame(&contact->substitutes, samples, muted(contact) & used,
                             contact->flat & used);
    }
}

MX_HOT void mx_contact_tick(mx_contact *contact, const int32_t *restrict counts)
{
    const mx_plan *plan = contact->config->plan;
    const int32_t channels = plan->channels, limit = plan->block_ticks;
    int32_t *restrict before = contact->counts, *restrict flat_ticks = contact->flat_ticks;
    int32_t longest = 0;
    for (int32_t c = 0; c < channels; c++) {
        flat_ticks[c] = counts[c] == before[c] ? mx_min(flat_ticks[c] + 1, limit) : 0;
        before[c] = counts[c];
        longest = mx_max(longest, flat_ticks[c]);
    }
    contact->flat = contact->dead = contact->humming = 0;
    if (longest < limit && !contact->swamped && !contact->noise.left_out)
        return;
    for (int32_t c = 0; c < channels; c++)
        contact->flat |= (uint64_t)(flat_ticks[c] == limit) << c;
    for (int32_t s = 0; s < plan->sources; s++) {
        const uint64_t live = contact->feeds[s] & ~(contact->flat | muted(contact));
        contact->dead |= (uint32_t)(live == 0) << s;
        contact->humming |= (uint32_t)((live & contact->swamped) != 0) << s;
    }
}
