/* The kernels of deep.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/box.h"
#include "dsp/tiers.h"

INLINE void
slide_frames (int n_frames, void *sums, void *squares, const GfSlide rows,
    int shift, int width)
{
  for (int x = 0; x < width; x += LANES) {
    vsum sum = load_sum (sums, x), square = load_sum (squares, x);

    for (int i = 0; i < n_frames; i++) {
      const vsum enter = int_to_sum (load_samples (rows.enter[i], x, 2));
      const vsum leave = int_to_sum (load_samples (rows.leave[i], x, 2));

      sum += enter - leave;
      square += (enter * enter >> shift) - (leave * leave >> shift);
    }
    store_sum (sums, x, sum);
    store_sum (squares, x, square);
  }
}

static void
slide (void *sums, void *squares, const GfSlide *rows, int n_frames, int shift,
    int width)
{
  if (n_frames == 1)
    slide_frames (1, sums, squares, *rows, shift, width);
  else if (n_frames == 2)
    slide_frames (2, sums, squares, *rows, shift, width);
  else
    slide_frames (3, sums, squares, *rows, shift, width);
}

/* A fit is one long chain of dependent operations. Cut in two at the division,
 * and taken this many columns at a time, the processor can overlap them. */
#define BATCH 64

/* The squares are first moved, in exact arithmetic, to the multiple of 2^shift
 * that is nearest to the mean. Rounding then meets little cancellation. */
INLINE void
fit_row (int taps, const GfDeepFit row)
{
  const float step = (float) (1 << row.shift);
  /* The bits that a square has lost are half a step, on average. */
  const float epsilon = row.epsilon + (step - 1) / 2;
  Box sums = box_start (taps, row.sums, row.window.radius);
  Box squares = box_start (taps, row.squares, row.window.radius);
  float means[BATCH], divisors[BATCH];

  FOR_EACH_SPAN (span, &row.window) {
    const vreal share = 1 / span.count;
    const vsum count = round_to_sum (span.count) << row.shift;

    for (int start = span.start; start < span.end; start += BATCH) {
      const int length = MIN (span.end - start, BATCH);

      for (int i = 0; i < length; i += LANES) {
        const vsum sum = box_next (taps, &sums, start + i);
        const vreal mean = sum_to_real (sum) * share;
        const vsum steps = round_to_sum (sum_to_real (sum) * (share / step));
        const vsum moved = box_next (taps, &squares, start + i) - steps * sum;

        store_real (means, i, mean);
        store_real (divisors, i,
            sum_to_real (moved) * (share * step) + epsilon -
                sum_to_real (sum - steps * count) * (share * mean));
        prefetch (row.prefetch, start + i);
      }
      for (int i = 0; i < length; i += LANES) {
        const vreal pull = row.unit * row.epsilon / load_real (divisors, i);

        slide_column (row.slopes.columns, row.slopes.leave, row.slopes.keep,
            start + i, round_to_sum (row.unit - pull));
        slide_column (row.offsets.columns, row.offsets.leave, row.offsets.keep,
            start + i,
            round_to_sum (
                pull * (load_real (means, i) * (1 / (float) row.max))));
      }
    }
  }
}

static void
fit (const GfDeepFit *row)
{
  WITH_TAPS (row->window.radius, fit_row, *row);
}

INLINE vreal
load_level (const void *row, int x)
{
  return int_to_real (load_samples (row, x, 2));
}

INLINE void
apply_row (int taps, gboolean temporal, const GfDeepApply row)
{
  const GfPending *pending = &row.pending;
  Box slopes = box_start (taps, row.slopes, row.window.radius);
  Box offsets = box_start (taps, row.offsets, row.window.radius);

  FOR_EACH_SPAN (span, &row.window) {
    const vreal share = 1 / (span.count * row.unit);

    for (int x = span.start; x < span.end; x += LANES) {
      const vreal slope = sum_to_real (box_next (taps, &slopes, x)) * share;
      const vreal offset = sum_to_real (box_next (taps, &offsets, x)) *
          (share * (float) row.max);
      const vreal in = load_level (row.in, x);
      vreal result = slope * in + offset;

      if (temporal) {
        result += load_real (pending->changes[0], x);
        store_real (pending->changes[0], x,
            slope * load_level (pending->in[1], x) + offset);
        store_real (pending->changes[1], x,
            slope * load_level (pending->in[0], x) + offset +
                load_real (pending->changes[1], x));
      }
      store_samples (row.out, x, 2, row.max,
          round_to_int (result * row.gain + in * row.detail));
      prefetch (row.prefetch, x);
    }
  }
}

static void
apply (const GfDeepApply *row)
{
  if (row->pending.in[0])
    WITH_TAPS (row->window.radius, apply_row, TRUE, *row);
  else
    WITH_TAPS (row->window.radius, apply_row, FALSE, *row);
}

void
GF_INIT (deep) (GfDsp *dsp)
{
  dsp->deep = (GfDeepKernels){ slide, fit, apply };
}
