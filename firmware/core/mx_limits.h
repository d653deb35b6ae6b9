/* The device's limits and number formats. The host reads them from here through cffi. */
#ifndef MX_LIMITS_H
#define MX_LIMITS_H

enum {
    MX_MAX_CHANNELS = 64,
    MX_MAX_AUX = 8,
    MX_MAX_SOURCES = 32,
    MX_MAX_OUTPUTS = 16,
    MX_MAX_REJECTS = 8,
    MX_NEIGHBOURS = 10, /* from which a failed channel is made up */
    MX_MIN_RATE_HZ = 250,
    MX_MAX_RATE_HZ = 10000,

    MX_MAX_BANDS = 3,
    MX_MAX_SECTIONS = 24,
    MX_MAX_BAND_SECTIONS = 2,
    MX_MAX_HOP = 20,
    MX_MAX_WINDOW_TICKS = 255,

    /* Counts lie within +/-MX_FULL_SCALE. The one 24-bit value below marks a missing sample. */
    MX_FULL_SCALE = 8388607,
    MX_MISSING = -8388608,

    /* A sample is a count with this many fraction bits. It saturates at twice full scale. */
    MX_SAMPLE_BITS = 6,
    MX_SAMPLE_MAX = 1073741823,

    MX_COEFFICIENT_BITS = 30,
    MX_AMPLITUDE_BITS = 2, /* an RMS is in samples, with this many fraction bits */
    MX_LOG_BITS = 16,      /* logarithms, scores and their weights */
    MX_ECHO_BITS = 11,     /* the weights of a substitute's neighbours and echoes */
    MX_LEVEL_BITS = 12,    /* a level of 1 is the calibration effort */
    MX_LEVEL_MAX = 65535
};

#endif
