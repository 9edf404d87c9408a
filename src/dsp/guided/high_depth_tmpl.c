/* The guided filter's kernels for a self-guided plane of up to 16 bits, which
 * high_depth.h declares. The file is compiled for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "box_spans.h"
#include "dsp/tiers.h"
#include "temporal.h"

INLINE void
slide_frames (int n_frames, const GfMomentSlide *row)
{
  const GfSlide rows = row->channels[0];
  const int shift = row->square_shift, width = row->width;
  void *sums = row->moments[0], *squares = row->moments[1];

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
    prefetch (row->prefetch, x);
  }
}

static void
slide (const GfMomentSlide *row)
{
  WITH_FRAMES (row, slide_frames, row);
}

/* A fit is one long chain of dependent operations. Cut in two at the division,
 * and taken this many columns at a time, the processor can overlap them. */
#define BATCH 64

/* The squares are first centred, in exact arithmetic, on the multiple of
 * 2^shift that is nearest to the mean. Little cancellation is then left to the
 * floats. */
INLINE void
fit_row (int taps, const GfGeneralFit *row)
{
  const GfTermRows slopes = row->terms[0][0], offsets = row->terms[0][1];
  const GfWindow window = row->window;
  const GfSquareShifts shifts = row->square_shifts;
  const int shift = shifts.sample + shifts.column, max = row->max[0];
  const float step = (float) (1 << shift), unit = (float) row->unit;
  const float epsilon = (float) (row->epsilon * max * max);
  /* The bits that each shift drops are half of its step, on average. */
  const float sample_step = (float) (1 << shifts.sample);
  const float bias = epsilon + (sample_step - 1) / 2 +
      (step - sample_step) / (float) (2 * window.column_count);
  const int margin = window.radius + GF_COLUMN_MARGIN;

  for (int x = -margin; shifts.column > 0 && x < window.width + margin;
       x += LANES)
    store_sum (row->work, x, load_sum (row->moments[1], x) >> shifts.column);

  Box sums = box_start (taps, row->moments[0], window.radius);
  Box squares = box_start (
      taps, shifts.column > 0 ? row->work : row->moments[1], window.radius);
  float means[BATCH], divisors[BATCH];

  FOR_EACH_SPAN (span, &window) {
    const vreal inverse_count = 1 / span.count;
    const vsum count = round_to_sum (span.count) << shift;

    for (int start = span.start; start < span.end; start += BATCH) {
      const int length = MIN (span.end - start, BATCH);

      for (int i = 0; i < length; i += LANES) {
        const vsum sum = box_next (taps, &sums, start + i);
        const vreal mean = sum_to_real (sum) * inverse_count;
        const vsum steps =
            round_to_sum (sum_to_real (sum) * (inverse_count / step));
        const vsum centered =
            box_next (taps, &squares, start + i) - steps * sum;

        store_real (means, i, mean);
        store_real (divisors, i,
            sum_to_real (centered) * (inverse_count * step) + bias -
                sum_to_real (sum - steps * count) * (inverse_count * mean));
        prefetch (row->prefetch, start + i);
      }
      for (int i = 0; i < length; i += LANES) {
        const vreal weight = unit * epsilon / load_real (divisors, i);

        slide_term (&slopes, start + i, round_to_sum (unit - weight));
        slide_term (&offsets, start + i,
            round_to_sum (weight * (load_real (means, i) * (1 / (float) max))));
      }
    }
  }
}

static void
fit (const GfGeneralFit *row)
{
  WITH_TAPS (row->window.radius, fit_row, row);
}

INLINE vreal
load_real_samples (const void *row, int x)
{
  return int_to_real (load_samples (row, x, 2));
}

INLINE void
apply_row (int taps, gboolean temporal, const GfHighDepthApply row)
{
  const GfPending *pending = &row.pending;
  Box slopes = box_start (taps, row.slopes, row.window.radius);
  Box offsets = box_start (taps, row.offsets, row.window.radius);

  FOR_EACH_SPAN (span, &row.window) {
    const vreal scale = 1 / (span.count * row.unit);

    for (int x = span.start; x < span.end; x += LANES) {
      const vreal slope = sum_to_real (box_next (taps, &slopes, x)) * scale;
      const vreal offset = sum_to_real (box_next (taps, &offsets, x)) *
          (scale * (float) row.max);
      const vreal in = load_real_samples (row.in, x);
      vreal result = slope * in + offset;

      if (temporal) {
        result += load_real (pending->sums[0], x);
        store_real (pending->sums[0], x,
            slope * load_real_samples (pending->in[1], x) + offset);
        store_real (pending->sums[1], x,
            slope * load_real_samples (pending->in[0], x) + offset +
                load_real (pending->sums[1], x));
      }
      store_samples (row.out, x, 2, row.max,
          round_to_int (result * row.gain + in * row.detail));
      prefetch (row.prefetch, x);
    }
  }
}

static void
apply (const GfHighDepthApply *row)
{
  if (row->pending.in[0])
    WITH_TAPS (row->window.radius, apply_row, TRUE, *row);
  else
    WITH_TAPS (row->window.radius, apply_row, FALSE, *row);
}

void
GF_INIT (high_depth) (GfDsp *dsp)
{
  dsp->high_depth = (GfHighDepthKernels){ slide, fit, apply };
}
