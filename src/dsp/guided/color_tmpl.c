/* The guided filter's kernels for an 8-bit colour guide, which color.h
 * declares. The file is compiled for each vector tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "box_spans.h"
#include "dsp/tiers.h"
#include "general_fit.h"
#include "transposed_rows.h"

#define GUIDES GF_MAX_GUIDES

/* Vectors for each position in a row of sums: the even lanes, and the odd. */
#define STEP 2

/* Slides @channel, and its products with the first @n guides. The change of a
 * product of signed bytes fits in a word. */
INLINE void
slide_channel (int n, int n_frames, const GfMomentSlide *row, int channel)
{
  const int positions = row->width / WORDS;
  GfSlide rows[GUIDES + 1];
  void *sums[GUIDES + 1];
  vsum prefixes[GUIDES + 1][2] = { 0 };

  for (int i = 0; i <= n; i++) {
    rows[i] = row->channels[i < n ? i : channel];
    sums[i] = row->moments[gf_moment (GUIDES, channel, i < n ? i : GF_ALONE)];
  }
  for (gssize pair = 0; pair < positions / 2; pair++) {
#pragma GCC unroll 2
    for (int which = 0; which < 2; which++) {
      for (int frame = 0; frame < n_frames; frame++) {
        const vwords enter =
            byte_of (words_at (rows[n].enter[frame], pair), which);
        const vwords leave =
            byte_of (words_at (rows[n].leave[frame], pair), which);

        for (int i = 0; i <= n; i++) {
          const vwords change = i == n
              ? enter - leave
              : enter * byte_of (words_at (rows[i].enter[frame], pair), which) -
                  leave *
                      byte_of (words_at (rows[i].leave[frame], pair), which);

          for (int j = 0; j < 2; j++)
            prefixes[i][j] = add_words (prefixes[i][j], change, j);
        }
      }
      for (int i = 0; i <= n; i++) {
        for (int j = 0; j < 2; j++)
          add_i32_at (sums[i], STEP * (2 * pair + which) + j, prefixes[i][j]);
      }
    }
    if (n == 1)
      prefetch (row->prefetch, (int) pair * 2 * WORDS);
  }
}

INLINE void
slide_frames (int n_frames, const GfMomentSlide *row)
{
  slide_channel (1, n_frames, row, 0);
  slide_channel (2, n_frames, row, 1);
  for (int channel = 2; channel < row->n_channels; channel++)
    slide_channel (GUIDES, n_frames, row, channel);
}

static void
slide (const GfMomentSlide *row)
{
  if (row->n_frames == 1)
    slide_frames (1, row);
  else
    slide_frames (row->n_frames, row);
}

/* Some positions of a span, in the lanes of one parity. */
typedef struct {
  const GfTransposedSpan *span;
  int start, length, parity;
  const Windows *windows;
  Fit *fits;
} Batch;

/* Sums an @input's moments over the batch's windows, and solves for its slopes.
 * With a negative @input, builds the guides' covariance matrices instead. */
INLINE void
use_moments (gboolean inner, const Batch batch, const GfGeneralFit *row,
    const Units *units, int input)
{
  const int n = input < 0 ? gf_moment_count (GUIDES, GUIDES) : GF_MAX_TERMS;
  const gssize moved = batch.start - batch.span->start;
  const Ends ends = batch.windows->ends;
  const guint8 *rows[GF_MAX_MOMENTS];
  vsum crossed[GF_MAX_MOMENTS], sums[GF_MAX_MOMENTS];

  for (int i = 0; i < n; i++) {
    const int moment = input < 0 ? i : gf_moment (GUIDES, input, GF_ALONE + i);

    rows[i] = row->moments[moment];
    crossed[i] = batch.windows->crossed[moment];
  }
  FOR_EACH_FIT (k, batch.length) {
    for (int i = 0; i < n; i++)
      sums[i] = window_sum (
          inner, 0, &ends, crossed[i], rows[i] + (moved + k) * STEP * BYTES);
    if (input < 0)
      build_covariances (GUIDES, &batch.fits[k], units, sums);
    else
      solve_input (GUIDES, &batch.fits[k], sums);
  }
}

/* Local copies let the compiler save values in registers across the stores. */
INLINE void
enter_models (const Batch batch, const GfGeneralFit *row, const Units units,
    int p, vsum saved_prefixes[])
{
  const vreal weight =
      (vreal) (lanes_inside (batch.span, batch.parity) & (vsum) splat (1));
  GfTermRows rows[GF_MAX_TERMS];
  vsum prefixes[GF_MAX_TERMS], terms[GF_MAX_TERMS];

  for (int i = 0; i < GF_MAX_TERMS; i++) {
    rows[i] = row->terms[p][i];
    prefixes[i] = saved_prefixes[i];
  }
  FOR_EACH_FIT (k, batch.length) {
    const gssize index = STEP * (batch.start + k) + batch.parity;

    round_model (GUIDES, &batch.fits[k], &units, p, weight, terms);
    for (int i = 0; i < GF_MAX_TERMS; i++) {
      prefixes[i] += terms[i];
      add_i32_at (rows[i].sums, index,
          prefixes[i] - (vsum) words_at (rows[i].leave, index));
      store_at (rows[i].save, index, (vwords) prefixes[i]);
    }
  }
  for (int i = 0; i < GF_MAX_TERMS; i++)
    saved_prefixes[i] = prefixes[i];
}

INLINE void
fit_batch (gboolean inner, const Batch batch, const GfGeneralFit *row,
    const Units *units, vsum prefixes[][GF_MAX_TERMS])
{
  /* Counts do not change within an inner span. */
  if (!inner || batch.start == batch.span->start) {
    FOR_EACH_FIT (k, batch.length)
      set_count (&batch.fits[k],
          (float) row->window.column_count /
              inverse_columns_at (batch.span, batch.start + k, batch.parity));
  }
  use_moments (inner, batch, row, units, -1);
  factorize (GUIDES, batch.fits, batch.length);
  for (int p = 0; p < row->n_inputs; p++) {
    /* MAX() tells the compiler which stage this is. */
    use_moments (inner, batch, row, units, MAX (row->inputs[p], 0));
    enter_models (batch, row, *units, p, prefixes[p]);
  }
}

static void
fit (const GfGeneralFit *row)
{
  const GfTransposedLayout *layout = row->layout;
  const Units units = units_of (GUIDES, row);
  vsum prefixes[2][GF_MAX_INPUTS][GF_MAX_TERMS] = { 0 };
  Windows windows[2];
  Fit fits[BATCH];

  for (int i = 0; i < layout->n_spans; i++) {
    const GfTransposedSpan *span = &layout->spans[i];

    for (int parity = 0; parity < 2; parity++)
      begin_windows (&windows[parity], FALSE, STEP, parity, span, row->moments,
          gf_moment_count (GUIDES, row->n_channels));
    for (int start = span->start; start < span->end; start += BATCH) {
      for (int parity = 0; parity < 2; parity++) {
        const Batch batch = { span, start, MIN (span->end - start, BATCH),
          parity, &windows[parity], fits };

        if (span->inner)
          fit_batch (TRUE, batch, row, &units, prefixes[parity]);
        else
          fit_batch (FALSE, batch, row, &units, prefixes[parity]);
      }
      for (int k = start; k < MIN (start + BATCH, span->end); k++)
        prefetch (row->prefetch, k * WORDS);
    }
  }
}

INLINE vreal
real_sample (const void *row, gssize position, int parity)
{
  const int shift = 24 - 16 * parity - 8 * (int) (position & 1);

  return int_to_real (
      (vint) ((vsum) words_at (row, position >> 1) << shift) >> 24);
}

INLINE vsum
add_temporal (const GfTermRows *temporal, int x, vsum mean, int ahead)
{
  const vsum sum = load_sum (temporal->sums, x) + mean;

  slide_term (temporal, x, mean);
  prefetch_term (temporal, x, ahead);
  return sum;
}

/* @plain is the commonest case: an inner span, no mean over time and no detail.
 */
INLINE void
apply_span (gboolean plain, const GfTransposedSpan span, const GfColorApply row)
{
  const gboolean temporal = !plain && row.temporal[0].sums;
  const float gain = row.gain * (1 - row.detail);
  const vreal inner_inverse =
      splat (inverse_columns_at (&span, span.start, 0)[0]);
  Windows windows[2];

  for (int parity = 0; parity < 2; parity++)
    begin_windows (&windows[parity], plain, STEP, parity, &span, row.columns,
        GF_MAX_TERMS);
  for (gssize k = span.start; k < span.end; k++) {
    vsum results[2];

#pragma GCC unroll 2
    for (int parity = 0; parity < 2; parity++) {
      const vreal inverse_count =
          (plain ? inner_inverse : inverse_columns_at (&span, k, parity)) *
          row.inverse_rows;
      vreal value = splat (0);

      for (int i = GUIDES; i >= 0; i--) {
        vsum term = window_sum (plain, 0, &windows[parity].ends,
            windows[parity].crossed[i],
            (const guint8 *) row.columns[i] + (k - span.start) * STEP * BYTES);

        if (temporal)
          term =
              add_temporal (&row.temporal[i], (int) (STEP * k + parity) * LANES,
                  round_to_sum (sum_to_real (term) * inverse_count),
                  GF_MAX_TERMS * (span.last_position + 1) * WORDS);
        value = i == GUIDES ? sum_to_real (term) * 255
                            : value +
                sum_to_real (term) * real_sample (row.guides[i], k, parity);
      }
      value *= temporal ? splat (gain) : inverse_count * gain;
      if (!plain)
        value += real_sample (row.in, k, parity) * row.detail;
      results[parity] =
          round_low (min_real (max_real (value, splat (-128)), splat (127)), 1);
    }
    store_at (row.out, k, narrow_words (results[0], results[1]));
    prefetch (row.prefetch, (int) k * WORDS);
  }
}

static void
apply (const GfColorApply *row)
{
  const GfTransposedLayout *layout = row->layout;

  for (int i = 0; i < layout->n_spans; i++) {
    if (layout->spans[i].inner && !row->temporal[0].sums && row->detail == 0)
      apply_span (TRUE, layout->spans[i], *row);
    else
      apply_span (FALSE, layout->spans[i], *row);
  }
}

void
GF_INIT (color) (GfDsp *dsp)
{
  dsp->color = (GfColorKernels){ slide, fit, apply };
}
