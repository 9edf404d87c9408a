/* The kernels of color.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/guided/folded_rows.h"
#include "dsp/guided/general_fit.h"
#include "dsp/simd/box.h"
#include "dsp/tiers.h"

#define GUIDES GF_MAX_GUIDES

/* Vectors for each position in a row of sums: the even lanes, and the odd. */
#define STEP 2

/* Slides @channel alone, and times each of the first @n guides. The change of a
 * product of signed bytes fits in a word. */
INLINE void
slide_channel (
    int n, int n_frames, const GfGeneralSlide *row, int channel, int positions)
{
  GfSlide rows[GUIDES + 1];
  void *sums[GUIDES + 1];
  vsum runs[GUIDES + 1][2] = { 0 };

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
            runs[i][j] = add_words (runs[i][j], change, j);
        }
      }
      for (int i = 0; i <= n; i++) {
        for (int j = 0; j < 2; j++)
          add_long (sums[i], STEP * (2 * pair + which) + j, runs[i][j]);
      }
    }
  }
}

INLINE void
slide_frames (int n_frames, const GfGeneralSlide *row, int positions)
{
  slide_channel (1, n_frames, row, 0, positions);
  slide_channel (2, n_frames, row, 1, positions);
  for (int channel = 2; channel < row->n_channels; channel++)
    slide_channel (GUIDES, n_frames, row, channel, positions);
}

static void
slide (const GfFold *fold, const GfGeneralSlide *row)
{
  if (row->n_frames == 1)
    slide_frames (1, row, fold->positions);
  else
    slide_frames (row->n_frames, row, fold->positions);
}

/* How the windows of a span's even or odd lanes fall on some rows of sums. */
typedef struct {
  Ends ends;
  vsum passed[GF_MAX_MOMENTS];
} Windows;

INLINE void
begin_windows (gboolean inner, Windows *windows, int parity, const GfFold *fold,
    const GfFoldSpan *span, const void *const rows[], int n_rows)
{
  windows->ends = ends_of (inner, STEP, parity, span);
  sum_passed (STEP, parity, fold, span, rows, n_rows, windows->passed);
}

/* Some positions of a span, in the lanes of one parity. */
typedef struct {
  const GfFold *fold;
  const GfFoldSpan *span;
  int start, length, parity;
  const Windows *windows;
  Fit *fits;
} Batch;

/* Takes the batch through the stage for an @input's moments, or for the guides'
 * if that is negative. */
INLINE void
take_moments (gboolean inner, const Batch batch, const GfGeneralFit *row,
    const Units *units, int input)
{
  const int n = input < 0 ? gf_moment_count (GUIDES, GUIDES) : GF_MAX_TERMS;
  const gssize moved = batch.start - batch.span->start;
  const Ends ends = batch.windows->ends;
  const guint8 *rows[GF_MAX_MOMENTS];
  vsum passed[GF_MAX_MOMENTS], sums[GF_MAX_MOMENTS];

  for (int i = 0; i < n; i++) {
    const int moment = input < 0 ? i : gf_moment (GUIDES, input, GF_ALONE + i);

    rows[i] = row->moments[moment];
    passed[i] = batch.windows->passed[moment];
  }
  FOR_EACH_FIT (k, batch.length) {
    for (int i = 0; i < n; i++)
      sums[i] = window_sum (
          inner, 0, &ends, passed[i], rows[i] + (moved + k) * STEP * BYTES);
    if (input < 0)
      take_guides (GUIDES, &batch.fits[k], units, sums);
    else
      take_input (GUIDES, &batch.fits[k], sums);
  }
}

/* Local copies let the compiler keep values in registers across the stores. */
INLINE void
enter_models (const Batch batch, const GfGeneralFit *row, const Units units,
    int p, vsum saved_runs[])
{
  const vreal weight =
      (vreal) (lanes_inside (batch.span, batch.parity) & (vsum) splat (1));
  GfTermRows rows[GF_MAX_TERMS];
  vsum runs[GF_MAX_TERMS], terms[GF_MAX_TERMS];

  for (int i = 0; i < GF_MAX_TERMS; i++) {
    rows[i] = row->terms[p][i];
    runs[i] = saved_runs[i];
  }
  FOR_EACH_FIT (k, batch.length) {
    const gssize index = STEP * (batch.start + k) + batch.parity;

    round_model (GUIDES, &batch.fits[k], &units, p, weight, terms);
    for (int i = 0; i < GF_MAX_TERMS; i++) {
      runs[i] += terms[i];
      add_long (rows[i].columns, index,
          runs[i] - (vsum) words_at (rows[i].leave, index));
      put (rows[i].keep, index, (vwords) runs[i]);
    }
  }
  for (int i = 0; i < GF_MAX_TERMS; i++)
    saved_runs[i] = runs[i];
}

INLINE void
fit_batch (gboolean inner, const Batch batch, const GfGeneralFit *row,
    const Units *units, vsum runs[][GF_MAX_TERMS])
{
  /* Counts do not change within an inner span. */
  if (!inner || batch.start == batch.span->start) {
    FOR_EACH_FIT (k, batch.length)
      set_count (&batch.fits[k],
          (float) row->window.column_count /
              share_at (batch.fold, batch.start + k, batch.parity));
  }
  take_moments (inner, batch, row, units, -1);
  factorize (GUIDES, batch.fits, batch.length);
  for (int p = 0; p < row->n_inputs; p++) {
    /* MAX() tells the compiler which stage this is. */
    take_moments (inner, batch, row, units, MAX (row->inputs[p], 0));
    enter_models (batch, row, *units, p, runs[p]);
  }
}

static void
fit (const GfFold *fold, const GfGeneralFit *row)
{
  const Units units = units_of (GUIDES, row);
  vsum runs[2][GF_MAX_INPUTS][GF_MAX_TERMS] = { 0 };
  Windows windows[2];
  Fit fits[BATCH];

  for (int i = 0; i < fold->n_spans; i++) {
    const GfFoldSpan *span = &fold->spans[i];

    for (int parity = 0; parity < 2; parity++)
      begin_windows (FALSE, &windows[parity], parity, fold, span, row->moments,
          gf_moment_count (GUIDES, row->n_channels));
    for (int start = span->start; start < span->end; start += BATCH) {
      for (int parity = 0; parity < 2; parity++) {
        const Batch batch = { fold, span, start, MIN (span->end - start, BATCH),
          parity, &windows[parity], fits };

        if (span->inner)
          fit_batch (TRUE, batch, row, &units, runs[parity]);
        else
          fit_batch (FALSE, batch, row, &units, runs[parity]);
      }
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
add_totals (const GfTermRows *totals, int x, vsum mean)
{
  const vsum sum = load_sum (totals->columns, x) + mean;

  slide_column (totals->columns, totals->leave, totals->keep, x, mean);
  return sum;
}

/* @plain is the commonest case: an inner span, no mean over time and no detail.
 */
INLINE void
apply_span (gboolean plain, const GfFold *fold, const GfFoldSpan span,
    const GfColorApply row)
{
  const gboolean temporal = !plain && row.totals[0].columns;
  const float gain = row.gain * (1 - row.detail);
  const vreal inner_share = splat (share_at (fold, span.start, 0)[0]);
  Windows windows[2];

  for (int parity = 0; parity < 2; parity++)
    begin_windows (plain, &windows[parity], parity, fold, &span, row.columns,
        GF_MAX_TERMS);
  for (gssize k = span.start; k < span.end; k++) {
    vsum results[2];

#pragma GCC unroll 2
    for (int parity = 0; parity < 2; parity++) {
      const vreal share =
          (plain ? inner_share : share_at (fold, k, parity)) * row.column_share;
      vreal value = splat (0);

      for (int i = GUIDES; i >= 0; i--) {
        vsum term = window_sum (plain, 0, &windows[parity].ends,
            windows[parity].passed[i],
            (const guint8 *) row.columns[i] + (k - span.start) * STEP * BYTES);

        if (temporal)
          term = add_totals (&row.totals[i], (int) (STEP * k + parity) * LANES,
              round_to_sum (sum_to_real (term) * share));
        value = i == GUIDES ? sum_to_real (term) * 255
                            : value +
                sum_to_real (term) * real_sample (row.guides[i], k, parity);
      }
      value *= temporal ? splat (gain) : share * gain;
      if (!plain)
        value += real_sample (row.in, k, parity) * row.detail;
      results[parity] =
          round_low (min_real (max_real (value, splat (-128)), splat (127)), 1);
    }
    put (row.out, k, narrow_words (results[0], results[1]));
    prefetch (row.prefetch, (int) k * WORDS);
  }
}

static void
apply (const GfFold *fold, const GfColorApply *row)
{
  for (int i = 0; i < fold->n_spans; i++) {
    if (fold->spans[i].inner && !row->totals[0].columns && row->detail == 0)
      apply_span (TRUE, fold, fold->spans[i], *row);
    else
      apply_span (FALSE, fold, fold->spans[i], *row);
  }
}

void
GF_INIT (color) (GfDsp *dsp)
{
  dsp->color = (GfColorKernels){ slide, fit, apply };
}
