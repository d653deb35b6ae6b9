#include "mx_matrix.h"

#include "mx_fixed.h"
#include "mx_m7.h"

#ifdef MX_M7

static int32_t padded(int32_t count, int32_t multiple)
{
    return (count + multiple - 1) / multiple * multiple;
}

static void pack_row(const mx_matrix *matrix, int32_t row, int32_t row_pairs)
{
    const mx_config *config = matrix->config;
    const int32_t channels = config->plan->channels, shift = config->matrix_shifts[row];
    const int32_t within = row % MX_M7_ROWS, *weights = config->matrix + row * channels;
    int64_t *packed = matrix->packed + (row - within) * row_pairs + within;
    *packed = (int64_t)1 << (shift - 1);
    for (int32_t c = 0; c < channels; c += 2) {
        const uint32_t second = c + 1 < channels ? (uint32_t)weights[c + 1] : 0;
        packed += MX_M7_ROWS;
        *packed = (int64_t)((uint64_t)second << 32 | (uint32_t)weights[c]);
    }
    if (2 <= shift && shift <= 32) {
        matrix->scales[row].factor = 1u << (32 - shift);
        matrix->scales[row].reach = 1u << (shift - 2);
    }
}

void mx_matrix_start(mx_matrix *matrix, mx_arena *arena, const mx_config *config)
{
    const int32_t rows = config->plan->sources, height = padded(rows, MX_M7_ROWS);
    const int32_t columns = padded(config->plan->channels, MX_M7_COLUMNS);
    const int32_t row_pairs = 1 + columns / 2;
    matrix->config = config;
    matrix->samples = mx_take(arena, columns, sizeof(int32_t));
    matrix->packed = mx_take(arena, height * row_pairs, sizeof(int64_t));
    matrix->sums = mx_take(arena, height, sizeof(int64_t));
    matrix->scales = mx_take(arena, rows, sizeof(mx_m7_row_scale));
    if (!arena->memory)
        return;
    matrix->samples_end = matrix->samples + columns;
    matrix->sums_end = matrix->sums + rows;
    for (int32_t row = 0; row < rows; row++)
        pack_row(matrix, row, row_pairs);
}

/* Shift the rest of the sums, from one that may saturate. */
static MX_RARE uint32_t scale_from(const mx_matrix *matrix, const int64_t *sum, int32_t *sources)
{
    uint32_t saturated = 0;
    for (int32_t row = sum - matrix->sums; sum < matrix->sums_end; row++)
        sources[row] = mx_saturate(*sum++ >> matrix->config->matrix_shifts[row], &saturated);
    return saturated;
}

uint32_t mx_matrix_frame(const mx_matrix *matrix, int32_t *sources)
{
    const int64_t *packed = matrix->packed, *const end = matrix->sums_end;
    int64_t *sums = matrix->sums;
    do
        packed = mx_m7_dot(packed, matrix->samples, matrix->samples_end, sums);
    while ((sums += MX_M7_ROWS) < end);
    const int64_t *left = mx_m7_scale(matrix->sums, end, matrix->scales, sources);
    return left == end ? 0 : scale_from(matrix, left, sources);
}

#else

void mx_matrix_start(mx_matrix *matrix, mx_arena *arena, const mx_config *config)
{
    matrix->config = config;
    matrix->samples = mx_take(arena, config->plan->channels, sizeof(int32_t));
}

MX_HOT uint32_t mx_matrix_frame(const mx_matrix *matrix, int32_t *restrict sources)
{
    const mx_config *config = matrix->config;
    const int32_t rows = config->plan->sources, channels = config->plan->channels;
    uint32_t saturated = 0;
    for (int32_t row = 0; row < rows; row++) {
        const int64_t sum = mx_dot(config->matrix + row * channels, matrix->samples, channels);
        sources[row] = mx_saturate(mx_round(sum, config->matrix_shifts[row]), &saturated);
    }
    return saturated;
}

#endif
