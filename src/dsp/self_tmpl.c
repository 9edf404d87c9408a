/* The kernels of self.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "box.h"
#include "tiers.h"

INLINE void
slide_frames (int size, int n_frames, guint32 *sums, guint32 *squares,
    const GfSlide rows, int width)
{
  for (int x = 0; x < width; x += LANES) {
    vsum sum = load_sum (sums, x);
    vsum square = load_sum (squares, x);

    for (int i = 0; i < n_frames; i++) {
      const vint enter = load_samples (rows.enter[i], x, size);
      const vint leave = load_samples (rows.leave[i], x, size);

      sum += int_to_sum (enter - leave);
      square += multiply_samples (enter + leave, enter - leave);
    }
    store_sum (sums, x, sum);
    store_sum (squares, x, square);
  }
}

INLINE void
slide_sized (int size, guint32 *sums, guint32 *squares, const GfSlide *rows,
    int n_frames, int width)
{
  if (n_frames == 1)
    slide_frames (size, 1, sums, squares, *rows, width);
  else if (n_frames == 2)
    slide_frames (size, 2, sums, squares, *rows, width);
  else
    slide_frames (size, 3, sums, squares, *rows, width);
}

static void
slide (guint32 *sums, guint32 *squares, const GfSlide *rows, int n_frames,
    int width)
{
  if (rows->size == 1)
    slide_sized (1, sums, squares, rows, n_frames, width);
  else
    slide_sized (2, sums, squares, rows, n_frames, width);
}

/* In a @small window, count^2 * variance itself fits in 31 bits. */
INLINE void
fit_row (int taps, gboolean small, const GfSelfFit row)
{
  Box sums = box_start (taps, row.sums, row.window.radius);
  Box squares = box_start (taps, row.squares, row.window.radius);

  FOR_EACH_SPAN (span, &row.window) {
    const vsum count = round_to_sum (span.count);
    const vreal inverse_count = 1 / span.count;
    const vreal to_unit_mean = inverse_count / (float) row.max;
    const vreal epsilon =
        small ? row.epsilon * span.count * span.count : splat (row.epsilon);
    const vreal scaled_epsilon = epsilon * GF_SELF_ONE;

    for (int x = span.start; x < span.end; x += LANES) {
      const vsum sum = box_next (taps, &sums, x);
      const vsum square = box_next (taps, &squares, x);
      vreal variance;

      if (small) {
        variance = sum_to_real (count * square - sum * sum);
      } else {
        const Centered c = center (sum, count, inverse_count);

        variance = covariance (square, &c, &c, inverse_count);
      }

      const vreal k = scaled_epsilon / (variance + epsilon);
      const vsum pull = round_to_sum (k);
      const vsum offset = round_to_sum (k * (sum_to_real (sum) * to_unit_mean));
      const vsum leave = load_sum (row.leave, x);

      add_to_sum (row.pulls, x, pull - (leave & 0xffff));
      add_to_sum (row.offsets, x, offset - (leave >> 16));
      store_sum (row.keep, x, pull | offset << 16);
      prefetch (row.prefetch, x);
    }
  }
}

static void
fit (const GfSelfFit *row)
{
  const int radius = row->window.radius;
  const gint64 count = (gint64) (2 * radius + 1) * row->window.column_count;

  /* The standard deviation is at most max / 2, and 92681 / 2 < 2^15.5. */
  if (count * row->max <= 92681)
    WITH_TAPS (radius, fit_row, TRUE, *row);
  else
    WITH_TAPS (radius, fit_row, FALSE, *row);
}

static void
retire (guint32 *pulls, guint32 *offsets, const guint32 *leave, int width)
{
  for (int x = 0; x < width; x += LANES) {
    const vsum model = load_sum (leave, x);

    add_to_sum (pulls, x, 0 - (model & 0xffff));
    add_to_sum (offsets, x, 0 - (model >> 16));
  }
}

/* Turns this frame's spatial means into their sums over time. */
INLINE void
add_frames (
    GfSelfTime time, const GfSelfApply *row, int x, vsum *pull, vsum *offset)
{
  const vsum leave = load_sum (row->leave, x);

  store_sum (row->keep, x, *pull | *offset << 16);
  if (time == GF_SELF_THREE) {
    const vsum both = load_sum (row->previous, x) + leave;

    *pull += both & 0xffff;
    *offset += both >> 16;
  } else {
    *pull += load_sum (row->total_pulls, x);
    *offset += load_sum (row->total_offsets, x);
    store_sum (row->total_pulls, x, *pull - (leave & 0xffff));
    store_sum (row->total_offsets, x, *offset - (leave >> 16));
  }
}

INLINE void
apply_row (int taps, int size, GfSelfTime time, const GfSelfApply row)
{
  Box pulls = box_start (taps, row.pulls, row.window.radius);
  Box offsets = box_start (taps, row.offsets, row.window.radius);

  FOR_EACH_SPAN (span, &row.window) {
    const vreal inverse_count = 1 / span.count;
    const vreal gain = row.gain / GF_SELF_ONE *
        (time == GF_SELF_SPACE ? inverse_count : splat (1));

    for (int x = span.start; x < span.end; x += LANES) {
      const vreal in = int_to_real (load_samples (row.in, x, size));
      vsum pull = box_next (taps, &pulls, x);
      vsum offset = box_next (taps, &offsets, x);

      if (time != GF_SELF_SPACE) {
        pull = round_to_sum (sum_to_real (pull) * inverse_count);
        offset = round_to_sum (sum_to_real (offset) * inverse_count);
        add_frames (time, &row, x, &pull, &offset);
      }

      const vreal change =
          sum_to_real (offset) * (float) row.max - sum_to_real (pull) * in;
      store_samples (
          row.out, x, size, row.max, round_to_int (in + gain * change));
      prefetch (row.prefetch, x);
    }
  }
}

INLINE void
apply_timed (int taps, int size, const GfSelfApply *row)
{
  if (row->time == GF_SELF_SPACE)
    apply_row (taps, size, GF_SELF_SPACE, *row);
  else if (row->time == GF_SELF_THREE)
    apply_row (taps, size, GF_SELF_THREE, *row);
  else
    apply_row (taps, size, GF_SELF_RUNNING, *row);
}

static void
apply (const GfSelfApply *row)
{
  if (row->max == 255)
    WITH_TAPS (row->window.radius, apply_timed, 1, row);
  else
    WITH_TAPS (row->window.radius, apply_timed, 2, row);
}

void
GF_INIT (self) (GfDsp *dsp)
{
  dsp->self = (GfSelfKernels){ slide, fit, retire, apply };
}
