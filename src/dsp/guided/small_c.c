/* The kernels of small.h in plain C.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>

#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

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
slide (guint8 *const moments[], const GfSlide *rows, int n_frames, int width)
{
  for (int i = 0; i < n_frames; i++) {
    const guint8 *enter = rows->enter[i], *leave = rows->leave[i];

    for (int x = 0; x < width; x++) {
      *word_at (moments, x) += enter[x] - leave[x];
      *square_at (moments, x) += (enter[x] + leave[x]) * (enter[x] - leave[x]);
    }
  }
}

/* From the window at @x - 1 to that at @x. */
static inline int
step_words (guint8 *const rows[], int radius, int x)
{
  return *word_at (rows, x + radius) - *word_at (rows, x - radius - 1);
}

static void
fit (const GfSmallFit *original)
{
  const GfSmallFit row = *original;
  const float mean_factor = gf_small_mean_factor (&row);
  guint32 sum = 0, squares = 0;

  for (int x = -row.radius; x < row.width; x++) {
    sum += step_words (row.moments, row.radius, x);
    squares += *square_at (row.moments, x + row.radius) -
        *square_at (row.moments, x - row.radius - 1);
    if (x < 0)
      continue;

    const guint32 count =
        row.column_count * gf_small_columns (x, row.width, row.radius);
    const float epsilon = (float) (count * count) * row.epsilon;
    const int pull = (int) lrintf (
        epsilon * row.unit / ((float) (squares * count - sum * sum) + epsilon));
    const guint32 factor =
        lrintf (mean_factor * row.shares->rows[x % 4][x / 4]);
    const guint16 terms[2] = { pull,
      multiply_q15 (pull, (sum * factor + (1 << 14)) >> 15) };

    for (gssize i = 0; i < 2; i++) {
      *word_at (row.terms + 2 * i, x) += terms[i] - row.leave[i + 2L * x];
      row.keep[i + 2L * x] = terms[i];
    }
  }
}

static inline vwords
change_of (int pulls, int offsets, vwords scale, const void *in, int x)
{
  return multiply_q15 (scale, offsets - (pulls * load_bytes (in, x) >> 8));
}

static void
apply (const GfSmallApply *original)
{
  const GfSmallApply row = *original;
  const float row_scale = gf_small_scale (&row);
  int pulls = 0, offsets = 0;

  for (int x = -row.radius; x < row.width; x++) {
    pulls += step_words (row.terms, row.radius, x);
    offsets += step_words (row.terms + 2, row.radius, x);
    if (x < 0)
      continue;

    const vwords scale = lrintf (row_scale * row.shares->rows[x % 4][x / 4]);
    vwords change = change_of (pulls, offsets, scale, row.in, x);

    if (row.pending.in[0]) {
      change = exchange_pending (&row.pending, x, change,
          change_of (pulls, offsets, scale, row.pending.in[0], x),
          change_of (pulls, offsets, scale, row.pending.in[1], x));
      change = multiply_q15 (change, (int) (row.gain * 32767));
    }
    store_bytes (row.out, x, row.in[x] + multiply_q15 (change, 1 << 10));
  }
}

void
gf_init_small_c (GfDsp *dsp)
{
  dsp->small = (GfSmallKernels){ slide, fit, apply };
}
