/* The pipeline's configuration: 32-bit words that the host compiles from a profile.
 *
 * The words are read in place, in this order:
 *
 *   mx_plan
 *   mx_section  [sections]                the filter that every source passes
 *   mx_band     [bands]
 *   int32_t     [sources]                 right shift of each matrix row's sum
 *   int32_t     [sources][channels]       the unmixing matrix
 *   int32_t     [streams]                 log2 of each stream's resting RMS in samples, Q16
 *   mx_output   [outputs]
 *   int32_t     [outputs][streams]        level weights
 *   int32_t     [outputs][2][streams]     score weights, short window then long; if `scored`
 *
 * Version 1 ends there. Version 2 goes on:
 *
 *   mx_additions
 *   int32_t     [rejects]                 score bias of each reject class
 *   int32_t     [rejects][2][streams]     and its score weights
 *   mx_electrode [channels]               if `substitutes`
 *
 * A stream is one band of one source, numbered band * sources + source.
 */
#ifndef MX_CONFIG_H
#define MX_CONFIG_H

#include <stdbool.h>
#include <stdint.h>

#include "mx_limits.h"

enum {
    MX_FIRST_CONFIG_VERSION = 1,
    MX_CONFIG_VERSION = 2,
    MX_MAX_SCORE_WEIGHT = 16777216,
    MX_MAX_EVIDENCE = 536870912,
    MX_MAX_WAIT_TICKS = 100000,
    MX_MAX_SLOW_TICKS = 8000,
    MX_RATIO_BITS = 8,
    MX_EFFORT_BITS = 20 /* with a learned floor, the amplitude of the wearer's effort is 2^this */
};

/* See mx_noise.h. The fit measures its limits by the same. */
enum {
    MX_NOISE_PROBES = 16, /* in a span */
    MX_NOISE_SHARP = 155, /* hundredths: the second difference over the first */
    MX_NOISE_GRID = 16,   /* channels, from which on several may turn noisy at once: */
    MX_NOISE_TOGETHER = 3
};

/* Where each stream's rest comes from. */
enum {
    MX_FLOOR_FIXED = 0,    /* the calibration */
    MX_FLOOR_ADAPTIVE = 1, /* the calibration, or what is measured once that is well above it */
    MX_FLOOR_LEARNED = 2   /* what is measured; so is the effort that makes a level of 1 */
};

/* When notes start and end. Times are in ticks; evidence is a Q16 score, summed over ticks. */
typedef struct {
    int32_t settle_ticks;  /* no note starts this soon after the pipeline does */
    int32_t confirm_ticks; /* time at or above the on level that starts a note */
    int32_t release_ticks; /* time below the off level that ends one */
    int32_t min_on_ticks;
    int32_t min_off_ticks;
    int32_t onset_lead;    /* samples from a contraction's start to its first sign */
    int32_t evidence_clip; /* the most that one tick adds or takes away */
    int32_t on_margin;     /* taken from each tick's evidence for a note from rest */
    int32_t on_evidence;
    int32_t off_evidence;
    int32_t switch_evidence; /* from one gesture straight to another */
} mx_timing;

/* See mx_guard.h and mx_contact.h. Ratios are of edge to slope, with MX_RATIO_BITS. */
typedef struct {
    int32_t enabled;
    int32_t mutes;          /* a channel that hum has swamped is left out of the matrix */
    int32_t hum_period;     /* samples after which both 50 and 60 Hz repeat */
    int32_t stride;         /* samples that are averaged before differences are taken */
    int32_t mask_shift;     /* the mask loses 2^-this of itself in a tick */
    int32_t swamp_shift;    /* hum has leapt when the slope is 2^this times what it was */
    int32_t tick_ratio;     /* a tick's edge under this much of the mask is suspect, */
    int32_t recent_ratio;   /* and so is the edge of the last 8 ms under this much */
    int32_t smooth_ratio;   /* of the last 8 ms, under which a note has to wait */
    int32_t patience_ticks; /* after this long at the on level, a note needs no edge */
} mx_guarding;

/* See mx_contrast.h. Shares are of the contrast of the wearer's notes, with MX_RATIO_BITS. */
typedef struct {
    int32_t decides;  /* the contrast rule: it starts and ends the notes */
    int32_t margin;   /* Q16 bits, taken from each tick's contrast */
    int32_t evidence; /* that fills the fast sum */
    int32_t slow_ticks;
    int32_t fast_share;
    int32_t slow_share;
    int32_t off_share;
} mx_contrasting;

typedef struct {
    int32_t version;
    int32_t rate_millihertz;
    int32_t channels;
    int32_t sources;
    int32_t bands;
    int32_t outputs;
    int32_t sections;
    int32_t dc_shift;  /* the DC block's pole is 1 - 2^-dc_shift; 0 turns the block off */
    int32_t hop;       /* samples in a tick, at whose end the detectors run */
    int32_t row_ticks; /* ticks in a row of levels */
    int32_t short_ticks;
    int32_t long_ticks;
    int32_t level_rows;
    int32_t level_ceiling;
    int32_t scored;    /* notes also need evidence from the scores */
    int32_t exclusive; /* one output sounds at a time, and only that one has a level */
    mx_timing timing;
    /* With a fixed floor and no guard, the rest of the plan may be 0. */
    int32_t floor;
    int32_t block_ticks; /* about 50 ms: the floors' step, and the shortest flat line */
    int32_t longest_hold_blocks;
    mx_guarding guard;
    mx_contrasting contrast;
} mx_plan;

/* What version 2 adds to the plan. With all of it 0, a pipeline plays as in version 1. */
typedef struct {
    int32_t rejects;      /* classes of signal that must play nothing; they need `scored` */
    int32_t holds;        /* the hold style of mx_detector.h; it needs `exclusive` */
    int32_t least_score;  /* in that style: what a gesture must score at a level of 1 */
    int32_t return_ticks; /* above 0, the first reject class counts only this long after a note */
    int32_t substitutes;  /* every channel has an mx_electrode; it needs `guard.mutes` */
    int32_t sharp_limit;  /* with those: Q16 bits by which a sharp channel may stand alone, */
    int32_t lone_limit;   /* and any channel. See mx_noise.h. */
} mx_additions;

/* What the calibration knows of one channel. See mx_noise.h and mx_substitute.h. */
typedef struct {
    int32_t rest; /* log2 of the mean size of its second difference at rest, in samples, Q16 */
    int16_t neighbours[MX_NEIGHBOURS];
    int16_t weights[MX_NEIGHBOURS]; /* with MX_ECHO_BITS, as are the next */
    int16_t echoes[MX_NEIGHBOURS];
} mx_electrode;

/* A biquad in Q2.30, with SciPy's signs. The magnitudes sum to less than 7.5. */
typedef struct {
    int32_t b0, b1, b2, a1, a2;
} mx_section;

/* What is done to each filtered source before its energy is taken. */
typedef struct {
    int32_t rectify; /* take the magnitude first, and keep the result at or above zero */
    int32_t sections;
    mx_section section[MX_MAX_BAND_SECTIONS];
} mx_band;

typedef struct {
    int32_t silent;
    int32_t level_shift; /* right shift from the weighted sum of amplitudes to a level */
    int32_t score_bias;
    int32_t on_level;
    int32_t off_level;
    int32_t lead_source; /* whose spectral frequency is reported */
} mx_output;

/* Where each part lies among the words, which must outlive it. */
typedef struct {
    const mx_plan *plan;
    const mx_section *sections;
    const mx_band *bands;
    const int32_t *matrix_shifts;
    const int32_t *matrix;
    const int32_t *rest;
    const mx_output *outputs;
    const int32_t *level_weights;
    const int32_t *score_weights;
    mx_additions additions;
    const int32_t *reject_biases;
    const int32_t *reject_weights;
    const mx_electrode *electrodes;
} mx_config;

/* Locate the parts. False unless the length is right and every value keeps to the bounds on which
 * the stages rely, so that no accepted configuration can overflow or reach outside its state.
 */
bool mx_config_open(mx_config *config, const int32_t *words, uint32_t count);

#endif
