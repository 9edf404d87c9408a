/* The kernels of small.h in plain C.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>

#include "tiers.h"

static int
window_count (const GfWindow *window, int x)
{
  return (MIN (x + window->radius + 1, window->width) -
             MAX (x - window->radius, 0)) *
      window->column_count;
}

static inline int
box (const guint16 *columns, int x, int radius)
{
  const int sum = columns[x - 1] + columns[x] + columns[x + 1];

  return radius == 1 ? sum : sum + columns[x - 2] + columns[x + 2];
}

static inline guint32 *
square_at (const GfSmallMoments *moments, int x)
{
  return moments->squares[x & 1] + (x >> 1);
}

static void
slide (
    const GfSmallMoments *moments, const GfSlide *rows, int n_frames, int width)
{
  for (int i = 0; i < n_frames; i++) {
    const guint8 *enter = rows->enter[i], *leave = rows->leave[i];

    for (int x = 0; x < width; x++) {
      moments->sums[x] += enter[x] - leave[x];
      *square_at (moments, x) += (enter[x] + leave[x]) * (enter[x] - leave[x]);
    }
  }
}

/* Whether the window at @x may hold another count than the one before. */
static inline gboolean
count_changes (const GfWindow *window, int x)
{
  return x <= window->radius || x >= window->width - window->radius;
}

static void
fit (const GfSmallFit *original)
{
  const GfSmallFit row = *original;
  const int radius = row.window.radius;
  float epsilon = 0, to_mean = 0;
  guint32 squares = 0;
  int count = 0;

  for (int x = 0; x < radius; x++)
    squares += *square_at (&row.moments, x);
  for (int x = 0; x < row.window.width; x++) {
    if (count_changes (&row.window, x)) {
      count = window_count (&row.window, x);
      epsilon = row.epsilon * (float) (count * count);
      to_mean = 1 / (float) (255 * count);
    }
    squares += *square_at (&row.moments, x + radius) -
        *square_at (&row.moments, x - radius - 1);

    const int sum = box (row.moments.sums, x, radius);
    const float variance = (float) (count * (int) squares - sum * sum);
    const int pull =
        (int) lrintf ((float) row.unit * epsilon / (variance + epsilon));
    const int offset = (int) lrintf ((float) (pull * sum) * to_mean);

    row.pulls[x] += pull - row.leave[x];
    row.offsets[x] += offset - row.leave[row.half + x];
    row.keep[x] = pull;
    row.keep[row.half + x] = offset;
  }
}

static int
multiply_q15 (int a, int b)
{
  return (a * b + (1 << 14)) >> 15;
}

static inline int
add_frames (const GfSmallApply *row, int x, int sum)
{
  const int total = row->previous[x] + row->leave[x] + sum;

  row->keep[x] = sum;
  return (total + 1) >> 2;
}

static void
apply (const GfSmallApply *original)
{
  const GfSmallApply row = *original;
  int gain = 0;

  for (int x = 0; x < row.window.width; x++) {
    int pull = box (row.pulls, x, row.window.radius);
    int offset = box (row.offsets, x, row.window.radius);

    if (count_changes (&row.window, x))
      gain = (int) lrintf (
          gf_small_gain (&row) / (float) window_count (&row.window, x));
    if (row.previous) {
      pull = add_frames (&row, x, pull);
      offset = add_frames (&row, row.half + x, offset);
    }

    const int change = offset - (pull * row.in[x] * 257 >> 16);
    const int out =
        row.in[x] + multiply_q15 (multiply_q15 (change, gain), 1 << 12);

    row.out[x] = CLAMP (out, 0, 255);
  }
}

void
gf_init_small_c (GfDsp *dsp)
{
  dsp->small = (GfSmallKernels){ slide, fit, apply };
}
