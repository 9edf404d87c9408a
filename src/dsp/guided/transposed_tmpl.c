/* The vector kernels of the self-guided filter on transposed rows, which
 * transposed.h declares. The file is compiled for each vector tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "box_spans.h"
#include "dsp/tiers.h"
#include "temporal.h"
#include "transposed_rows.h"

/* Transposes 8 vectors within each 16 bytes. Each round moves one bit of the
 * vector's index into the lane's. */
INLINE void
transpose_block (int size, vwords v[8])
{
  for (int round = 0; round < (size == 1 ? 4 : 3); round++) {
    vwords next[8];

    for (int i = 0; i < 8; i++)
      next[i] = zip (size, i % 2, v[i / 2], v[i / 2 + 4]);
    for (int i = 0; i < 8; i++)
      v[i] = next[i];
  }
}

/* Blocks are 8 vectors. The last overlaps the one before. */
INLINE void
transpose_sized (int size, void *transposed, const guint8 *row, int depth,
    int shift, int positions)
{
  const gssize vectors = positions * size / 2;
  const vwords middle = splat_words (size == 2 ? 1 << (depth - 1) : 0x8080);

  for (gssize block = 0; block < vectors; block += 8) {
    const gssize first = MIN (block, vectors - 8);
    vwords v[8];

    for (int i = 0; i < 8; i++)
      v[i] = load_chunks (row + 2 * (i * vectors + first), 16 * vectors);
    transpose_block (2, v);
    for (int i = 0; i < 8; i++)
      store_at (transposed, first + i,
          size == 1 ? v[i] ^ middle
                    : middle - 1 -
                  subtract_saturated (middle + middle - 1, v[i] >> shift));
  }
}

static void
transpose (
    void *transposed, const void *row, int depth, int shift, int positions)
{
  if (depth > 8)
    transpose_sized (2, transposed, row, depth, shift, positions);
  else
    transpose_sized (1, transposed, row, depth, shift, positions);
}

INLINE void
untranspose_sized (int size, guint8 *row, const gint16 *transposed, int depth,
    int shift, int positions)
{
  const gssize vectors = positions * size / 2;
  const vwords middle = splat_words (size == 2 ? 1 << (depth - 1) : 0x8080);

  for (gssize block = 0; block < vectors; block += 8) {
    const gssize first = MIN (block, vectors - 8);
    vwords v[8];

    for (gssize i = 0, k = first; i < 8; i++, k++)
      v[i] = size == 1
          ? pack_chunks (words_at (transposed, 2 * k),
                words_at (transposed, 2 * k + 1)) ^
              middle
          : (min_words (
                 max_words (words_at (transposed, k), -middle), middle - 1) +
                middle)
              << shift;
    transpose_block (size, v);
    for (int i = 0; i < 8; i++)
      store_chunks (row + 2 * (i * vectors + first), 16 * vectors, v[i]);
  }
}

static void
untranspose (
    void *row, const gint16 *transposed, int depth, int shift, int positions)
{
  if (depth > 8)
    untranspose_sized (2, row, transposed, depth, shift, positions);
  else
    untranspose_sized (1, row, transposed, depth, shift, positions);
}

/* Returns the samples at position 2 @pair + @which. */
INLINE vwords
sample_in_pair (int size, const void *row, gssize pair, int which)
{
  return size == 1 ? byte_of (words_at (row, pair), which)
                   : words_at (row, 2 * pair + which);
}

INLINE vwords
sample_at (int size, const void *row, gssize position)
{
  return size == 1
      ? sample_in_pair (1, row, position >> 1, (int) (position & 1))
      : words_at (row, position);
}

INLINE Change
change_at (int size, int n_frames, const GfSlide *rows, gssize pair, int which)
{
  vwords enter[GF_DIRECT_FRAMES], leave[GF_DIRECT_FRAMES];

  for (int i = 0; i < n_frames; i++) {
    enter[i] = sample_in_pair (size, rows->enter[i], pair, which);
    leave[i] = sample_in_pair (size, rows->leave[i], pair, which);
  }
  return moment_change (n_frames, enter, leave);
}

/* Adds the even or the odd ones of @words to a prefix sum, and that to a vector
 * of @columns, whose new value it returns. */
INLINE vsum
extend_prefix (
    void *columns, gssize index, vsum *prefix, vwords words, int parity)
{
  *prefix = add_words (*prefix, words, parity);
  return add_i32_at (columns, index, *prefix);
}

INLINE void
extend_moments (void *moments, gssize position, vsum prefixes[4], Change change)
{
  for (int i = 0; i < 2; i++) {
    extend_prefix (moments, 4 * position + i, &prefixes[i], change.sum, i);
    prefixes[2 + i] += change.squares[i];
    add_i32_at (moments, 4 * position + 2 + i, prefixes[2 + i]);
  }
}

INLINE void
slide_frames (int n_frames, int size, const GfMomentSlide *row)
{
  const GfSlide rows = row->channels[0];
  const int positions = row->width / WORDS;
  void *moments = row->moments[0];
  const GfPrefetch *ahead = row->prefetch;
  vsum prefixes[4] = { 0 };

  for (gssize pair = 0; pair < positions / 2; pair++) {
    const Change first = change_at (size, n_frames, &rows, pair, 0);
    const Change second = change_at (size, n_frames, &rows, pair, 1);

    extend_moments (moments, 2 * pair, prefixes, first);
    extend_moments (moments, 2 * pair + 1, prefixes, second);
    prefetch (ahead, (int) pair * 2 * WORDS);
  }
}

static void
slide (const GfMomentSlide *row)
{
  if (row->channels[0].size == 1)
    WITH_FRAMES (row, slide_frames, 1, row);
  else
    WITH_FRAMES (row, slide_frames, 2, row);
}

INLINE void
slide_temporal_sized (int size, void *sums, const GfSlide rows, int positions,
    const GfPrefetch *ahead)
{
  for (gssize pair = 0; pair < positions / 2; pair++) {
    for (int which = 0; which < 2; which++) {
      const Change change = change_at (size, 1, &rows, pair, which);
      const gssize index = 3 * (2 * pair + which);

      store_at (sums, index, words_at (sums, index) + change.sum);
      add_i32_at (sums, index + 1, change.squares[0]);
      add_i32_at (sums, index + 2, change.squares[1]);
    }
    prefetch (ahead, (int) pair * 2 * WORDS);
  }
}

static void
slide_temporal (const GfMomentSlide *row)
{
  const int positions = row->width / WORDS;

  if (row->channels[0].size == 1)
    slide_temporal_sized (
        1, row->moments[0], row->channels[0], positions, row->prefetch);
  else
    slide_temporal_sized (
        2, row->moments[0], row->channels[0], positions, row->prefetch);
}

static void
slide_sums (void *moments, const void *enter, const void *leave, int width)
{
  vsum prefixes[4] = { 0 };

  for (gssize k = 0; k < width / WORDS; k++) {
    Change change = { .sum =
                          words_at (enter, 3 * k) - words_at (leave, 3 * k) };

    for (int i = 0; i < 2; i++)
      change.squares[i] = (vsum) words_at (enter, 3 * k + 1 + i) -
          (vsum) words_at (leave, 3 * k + 1 + i);
    extend_moments (moments, k, prefixes, change);
  }
}

/* Returns the prefix sums of the first or the second of two moments or terms.
 */
INLINE const guint8 *
sum_in (const guint8 *columns, int parity, int which)
{
  return columns + (parity == ALL_WORDS ? 2 + which : 2 * which) * BYTES;
}

INLINE Windows
windows_of (gboolean inner, int parity, const GfTransposedSpan *span,
    const guint8 *columns)
{
  const void *rows[2] = { sum_in (columns, parity, 0),
    sum_in (columns, parity, 1) };
  Windows windows;

  begin_windows (&windows, inner, 4, parity, span, rows, 2);
  return windows;
}

INLINE vsum
sum_of (gboolean inner, int parity, const Windows *windows,
    const guint8 *columns, int which)
{
  return window_sum (inner, parity, &windows->ends, windows->crossed[which],
      sum_in (columns, parity, which));
}

INLINE void
fit_span (int halvings, gboolean inner, const GfTransposedFit *row,
    const GfTransposedSpan span)
{
  const vreal inner_inverse =
      splat (inverse_columns_at (&span, span.start, 0)[0]);
  const guint8 *moments = row->moments;
  const Windows windows[2] = { windows_of (inner, 0, &span, moments),
    windows_of (inner, 1, &span, moments) };
  vreal numerators[2];

  for (int i = 0; i < 2; i++)
    numerators[i] = (vreal) ((vsum) splat (row->epsilon * row->unit) &
        lanes_inside (&span, i));
  for (gssize k = span.start; k < span.end; k++, moments += 4 * BYTES) {
    vreal weights[2], offsets[2];

    for (int i = 0; i < 2; i++) {
      const vreal inverse_count =
          (inner ? inner_inverse : inverse_columns_at (&span, k, i)) *
          row->inverse_column_count;
      const vreal mean =
          sum_to_real (sum_of (inner, i, &windows[i], moments, 0)) *
          inverse_count;
      const vreal square =
          sum_to_real (sum_of (inner, i, &windows[i], moments, 1) >> halvings) *
              (inverse_count * (float) (1 << halvings)) +
          row->epsilon;

      weights[i] = numerators[i] / (square - mean * mean);
      offsets[i] = weights[i] * mean;
    }

    store_at (row->models, 2 * k, round_to_words (weights[0], weights[1], 1));
    store_at (row->models, 2 * k + 1,
        round_to_words (offsets[0], offsets[1], row->offset_scale));
    /* A large window's models do not fit in the second-level cache. */
    prefetch_along (
        row->terms.leave, k * BYTES / 2, WORDS, GF_TRANSPOSED_MODEL_SIZE);
    prefetch (row->prefetch, (int) k * WORDS);
  }
}

/* Sums are converted as signed, so those that need the sign bit are halved. */
INLINE void
fit_row (int halvings, const GfTransposedFit row)
{
  for (int i = 0; i < row.layout->n_spans; i++) {
    if (row.layout->spans[i].inner)
      fit_span (halvings, TRUE, &row, row.layout->spans[i]);
    else
      fit_span (halvings, FALSE, &row, row.layout->spans[i]);
  }
}

/* Slides the terms' column sums down, as the new models enter. A loop of its
 * own shortens the chains of dependent operations, so that more of them
 * overlap. */
INLINE void
slide_terms (GfTransposedSums type, const GfTransposedFit row)
{
  const int positions = row.layout->positions;
  void *sums = row.terms.sums;
  vsum prefixes[2][2] = { 0 };

  for (gssize k = 0; k < positions; k++) {
    for (int i = 0; i < 2; i++) {
      const vwords term = words_at (row.models, 2 * k + i);
      const vwords change = term - words_at (row.terms.leave, 2 * k + i);
      vsum *prefix = prefixes[i];

      store_at (row.terms.save, 2 * k + i, term);
      if (type == GF_SUMS_U16) {
        const vwords column = words_at (sums, 4 * k + i) + change;

        *prefix = (vsum) ((vwords) *prefix +
            multiply_q15 (column, splat_words (row.column_gain >> i)));
        store_at (sums, 4 * k + i, column);
        store_at (sums, 4 * k + 2 + i, (vwords) *prefix);
        continue;
      }

      const vsum even =
          extend_prefix (sums, 2 * (2 * k + i), prefix, change, 0);
      const vsum odd =
          extend_prefix (sums, 2 * (2 * k + i) + 1, prefix + 1, change, 1);
      if (type == GF_SUMS_MIXED)
        store_at (row.truncated, 4 * k + 2 + i,
            narrow_words (even >> row.shift, odd >> row.shift));
    }
  }
}

static void
fit (const GfTransposedFit *row)
{
  if (row->unit == 0)
    memset (row->models, 0, 2 * BYTES * row->layout->positions);
  else if (row->squares_need_sign_bit)
    fit_row (1, *row);
  else
    fit_row (0, *row);
  if (row->type == GF_SUMS_U16)
    slide_terms (GF_SUMS_U16, *row);
  else if (row->type == GF_SUMS_MIXED)
    slide_terms (GF_SUMS_MIXED, *row);
  else
    slide_terms (GF_SUMS_I32, *row);
}

typedef enum {
  NO_TEMPORAL_MEAN,
  PENDING_SUMS,
  TEMPORAL_SUMS,
} TemporalMean;

INLINE vwords
add_temporal (const GfTermRows *temporal, gssize index, vwords mean)
{
  const vwords sum = words_at (temporal->sums, index) + mean;

  store_at (temporal->sums, index, sum - words_at (temporal->leave, index));
  store_at (temporal->save, index, mean);
  return sum;
}

INLINE vwords
correction_of (int size, int depth, const vwords terms[2], const void *row,
    gssize position)
{
  const vwords in = sample_at (size, row, position);

  return terms[1] -
      multiply_q15 (
          terms[0], size == 1 ? in << 7 : in * splat_words (1 << (15 - depth)));
}

/* Returns a term's window sums times the @gains of the even and the odd lanes.
 */
INLINE vwords
mean_term (gboolean has_u16_sums, gboolean inner, const Windows windows[2],
    const guint8 *columns, int term, const vreal gains[2])
{
  if (has_u16_sums)
    return multiply_q15 (
        (vwords) sum_of (inner, ALL_WORDS, windows, columns, term),
        round_to_words (gains[0], gains[1], 1));
  return round_to_words (
      sum_to_real (sum_of (inner, 0, &windows[0], columns, term)) * gains[0],
      sum_to_real (sum_of (inner, 1, &windows[1], columns, term)) * gains[1],
      1);
}

INLINE void
apply_span (int size, gboolean has_u16_sums, TemporalMean temporal,
    gboolean inner, const GfTransposedApply *row, const GfTransposedSpan span)
{
  const float gain = has_u16_sums ? row->gain * 32768 : row->gain;
  const vreal inner_inverse =
      splat (inverse_columns_at (&span, span.start, 0)[0]);
  const guint8 *columns = row->columns;
  const Windows windows[2] = { windows_of (inner, has_u16_sums ? ALL_WORDS : 0,
                                   &span, columns),
    windows_of (inner, 1, &span, columns) };

  for (gssize k = span.start; k < span.end; k++, columns += 4 * BYTES) {
    vreal gains[2];
    vwords terms[2];

    for (int j = 0; j < 2; j++)
      gains[j] =
          (inner ? inner_inverse : inverse_columns_at (&span, k, j)) * gain;
    for (int i = 0; i < 2; i++) {
      const vwords mean =
          mean_term (has_u16_sums, inner, windows, columns, i, gains);

      terms[i] = temporal == TEMPORAL_SUMS
          ? add_temporal (&row->temporal, 2 * k + i, mean)
          : mean;
    }

    const vwords in = sample_at (size, row->in, k);
    vwords correction = correction_of (size, row->depth, terms, row->in, k);

    if (temporal == PENDING_SUMS)
      correction = add_to_pending (&row->pending, k * BYTES / 2, correction,
          correction_of (size, row->depth, terms, row->pending.in[0], k),
          correction_of (size, row->depth, terms, row->pending.in[1], k));
    store_at (row->out, k,
        in +
            multiply_q15 (
                multiply_q15 (correction, splat_words (row->fine_gain)),
                splat_words (row->coarse_gain)));
    prefetch (row->prefetch, (int) k * WORDS);
  }
}

INLINE void
apply_row (int size, gboolean has_u16_sums, TemporalMean temporal,
    const GfTransposedApply row)
{
  for (int i = 0; i < row.layout->n_spans; i++) {
    if (row.layout->spans[i].inner)
      apply_span (
          size, has_u16_sums, temporal, TRUE, &row, row.layout->spans[i]);
    else
      apply_span (
          size, has_u16_sums, temporal, FALSE, &row, row.layout->spans[i]);
  }
}

INLINE void
apply_sized (int size, gboolean has_u16_sums, const GfTransposedApply *row)
{
  if (row->pending.in[0])
    apply_row (size, has_u16_sums, PENDING_SUMS, *row);
  else if (row->temporal.sums)
    apply_row (size, has_u16_sums, TEMPORAL_SUMS, *row);
  else
    apply_row (size, has_u16_sums, NO_TEMPORAL_MEAN, *row);
}

static void
apply (const GfTransposedApply *row)
{
  if (row->depth == 8 && row->has_u16_sums)
    apply_sized (1, TRUE, row);
  else if (row->depth == 8)
    apply_sized (1, FALSE, row);
  else if (row->has_u16_sums)
    apply_sized (2, TRUE, row);
  else
    apply_sized (2, FALSE, row);
}

void
GF_INIT (transposed) (GfDsp *dsp)
{
  dsp->transposed = (GfTransposedKernels){ WORDS, transpose, untranspose, slide,
    slide_temporal, slide_sums, fit, apply };
}
