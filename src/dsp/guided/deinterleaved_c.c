/* The C tier's kernels of deinterleaved.h: the self-guided filter on 8-bit
 * samples, at radii up to 2.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>

#include "dsp/tiers.h"
#include "temporal.h"

static inline guint16 *
word_at (guint8 *const rows[], int x)
{
  return (guint16 *) (void *) rows[x & 1] + (x >> 1);
}

static inline guint32 *
square_at (guint8 *const moments[], int x)
{
  return (guint32 *) (void *) moments[2 + (x & 3)] + (x >> 2);
}

static void
slide (const GfMomentSlide *row)
{
  guint8 *const *moments = (guint8 *const *) row->moments;
  const int width = row->width;

  for (int i = 0; i < row->n_frames; i++) {
    const guint8 *enter = row->channels[0].enter[i];
    const guint8 *leave = row->channels[0].leave[i];

    for (int x = 0; x < width; x++) {
      *word_at (moments, x) += enter[x] - leave[x];
      *square_at (moments, x) += (enter[x] + leave[x]) * (enter[x] - leave[x]);
    }
  }
}

/* Returns the sum of the window at @x, less that of the window at @x - 1. */
static inline int
window_difference (guint8 *const rows[], int radius, int x)
{
  return *word_at (rows, x + radius) - *word_at (rows, x - radius - 1);
}

static void
fit (const GfDeinterleavedFit *original)
{
  const GfDeinterleavedFit row = *original;
  guint32 sum = 0, squares = 0;

  for (int x = -row.radius; x < row.width; x++) {
    sum += window_difference (row.moments, row.radius, x);
    squares += *square_at (row.moments, x + row.radius) -
        *square_at (row.moments, x - row.radius - 1);
    if (x < 0)
      continue;

    const guint32 count =
        row.column_count * gf_window_size (x, row.width, row.radius);
    const float epsilon = (float) (count * count) * row.epsilon;
    const int weight = (int) lrintf (
        epsilon * row.unit / ((float) (squares * count - sum * sum) + epsilon));
    const guint32 factor = lrintf (GF_DEINTERLEAVED_MEAN_SCALE / (float) count);
    const guint16 terms[2] = { weight,
      multiply_q15 (weight, (sum * factor + (1 << 14)) >> 15) };

    for (gssize i = 0; i < 2; i++) {
      *word_at (row.terms + 2 * i, x) += terms[i] - row.leave[i + 2L * x];
      row.save[i + 2L * x] = terms[i];
    }
  }
}

static inline vwords
correction_of (int weights, int offsets, const void *in, int x)
{
  return (offsets >> 2) - (weights * load_bytes (in, x) >> 10);
}

static void
apply (const GfDeinterleavedApply *original)
{
  const GfDeinterleavedApply row = *original;
  int weights = 0, offsets = 0;

  for (int x = -row.radius; x < row.width; x++) {
    weights += window_difference (row.terms, row.radius, x);
    offsets += window_difference (row.terms + 2, row.radius, x);
    if (x < 0)
      continue;

    const vwords scale = lrintf (row.scale / row.columns->rows[x % 4][x / 4]);
    vwords correction = correction_of (weights, offsets, row.in, x);

    if (row.pending.in[0])
      correction = add_to_pending (&row.pending, x, correction,
          correction_of (weights, offsets, row.pending.in[0], x),
          correction_of (weights, offsets, row.pending.in[1], x));
    store_bytes (row.out, x,
        row.in[x] + multiply_q15 (multiply_q15 (correction, scale), 1 << 12));
  }
}

void
gf_init_deinterleaved_c (GfDsp *dsp)
{
  dsp->deinterleaved = (GfDeinterleavedKernels){ slide, fit, apply };
}
