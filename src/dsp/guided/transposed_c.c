/* The C tier's kernels of transposed.h. With one lane a row has one segment, so
 * transposition leaves its order as it is.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>

#include "dsp/tiers.h"
#include "temporal.h"

typedef union {
  guint32 prefixes[2];
  struct {
    guint16 columns[2], u16_prefixes[2];
  };
} Column;

G_STATIC_ASSERT (sizeof (Column) == GF_TRANSPOSED_COLUMN_SIZE);

static inline int
sample_at (const void *row, int size, int x)
{
  return size == 1 ? ((const gint8 *) row)[x] : ((const gint16 *) row)[x];
}

static void
transpose (
    void *transposed, const void *row, int depth, int shift, int positions)
{
  for (int x = 0; x < positions; x++) {
    if (depth == 8)
      ((gint8 *) transposed)[x] = (gint8) (((const guint8 *) row)[x] - 128);
    else
      ((gint16 *) transposed)[x] =
          (gint16) (MIN (
                        ((const guint16 *) row)[x] >> shift, (1 << depth) - 1) -
              (1 << (depth - 1)));
  }
}

static void
untranspose (
    void *row, const gint16 *transposed, int depth, int shift, int positions)
{
  const int middle = 1 << (depth - 1);

  for (int x = 0; x < positions; x++) {
    const int sample = CLAMP (transposed[x], -middle, middle - 1) + middle;

    if (depth == 8)
      ((guint8 *) row)[x] = sample;
    else
      ((guint16 *) row)[x] = sample << shift;
  }
}

static void
slide (const GfMomentSlide *row)
{
  const GfSlide *rows = &row->channels[0];
  const int size = rows->size, n_frames = row->n_frames, positions = row->width;
  Column *columns = row->moments[0];

  for (int i = 0; i < n_frames; i++) {
    guint32 sum = 0, squares = 0;

    for (int x = 0; x < positions; x++) {
      const int enter = sample_at (rows->enter[i], size, x);
      const int leave = sample_at (rows->leave[i], size, x);

      columns[x].prefixes[0] += sum += enter - leave;
      columns[x].prefixes[1] += squares += (enter + leave) * (enter - leave);
    }
  }
}

/* A row of temporal sums has all the squares, and then all the samples. */
static void
slide_temporal (const GfMomentSlide *row)
{
  const GfSlide *rows = &row->channels[0];
  const int width = row->width;
  guint32 *squares = row->moments[0];
  guint16 *sums = (guint16 *) (squares + width);

  for (int x = 0; x < width; x++) {
    const int enter = sample_at (rows->enter[0], rows->size, x);
    const int leave = sample_at (rows->leave[0], rows->size, x);

    sums[x] += enter - leave;
    squares[x] += enter * enter - leave * leave;
  }
}

static void
slide_sums (
    void *moments, const void *enter_row, const void *leave_row, int width)
{
  const guint32 *enter = enter_row, *leave = leave_row;
  Column *columns = moments;
  guint32 sum = 0, squares = 0;

  for (int x = 0; x < width; x++) {
    sum += sample_at (enter + width, 2, x) - sample_at (leave + width, 2, x);
    columns[x].prefixes[0] += sum;
    columns[x].prefixes[1] += squares += enter[x] - leave[x];
  }
}

/* The prefix sums at both ends of the window at @x. */
typedef struct {
  const Column *last, *before;
} Window;

static inline Window
window_at (const GfTransposedLayout *layout, const GfTransposedSpan *span,
    const Column *columns, int x)
{
  static const Column none;
  const int moved = x - span->start;

  return (Window){
    &columns[span->last.segment_offset ? layout->positions - 1
                                       : span->last.position + moved],
    span->before.segment_offset ? &none
                                : &columns[span->before.position + moved]
  };
}

static inline float
i32_window_sum (Window window, int which)
{
  return (float) (gint32) (window.last->prefixes[which] -
      window.before->prefixes[which]);
}

static inline void
enter_term (
    const GfTransposedFit *row, int x, int which, float value, guint32 *prefix)
{
  const gint16 term = (gint16) lrintf (value);
  const int change = term - ((const gint16 *) row->terms.leave)[2 * x + which];
  Column *column = (Column *) row->terms.sums + x;

  ((gint16 *) row->terms.save)[2 * x + which] = term;
  if (row->type == GF_SUMS_U16) {
    column->columns[which] += change;
    column->u16_prefixes[which] = *prefix +=
        multiply_q15 (column->columns[which], row->column_gain >> which);
  } else {
    column->prefixes[which] += *prefix += change;
    if (row->type == GF_SUMS_MIXED)
      ((Column *) row->truncated)[x].u16_prefixes[which] =
          column->prefixes[which] >> row->shift;
  }
}

static void
fit (const GfTransposedFit *original)
{
  const GfTransposedFit row = *original;
  const GfTransposedSpan *span = row.layout->spans;
  guint32 prefixes[2] = { 0 };

  for (int x = 0; x < row.layout->positions; x++) {
    span += x == span->end;

    const Window window = window_at (row.layout, span, row.moments, x);
    const float inverse_count =
        span->inverse_columns[x] * row.inverse_column_count;
    const float mean = i32_window_sum (window, 0) * inverse_count;
    const float square =
        (float) (window.last->prefixes[1] - window.before->prefixes[1]) *
        inverse_count;
    const float weight = span->n_lanes
        ? row.unit * row.epsilon / (square - mean * mean + row.epsilon)
        : 0;

    enter_term (&row, x, 0, weight, &prefixes[0]);
    enter_term (&row, x, 1, weight * mean / row.offset_scale, &prefixes[1]);
  }
}

static inline int
mean_term (const GfTransposedApply *row, Window window, int x, int which)
{
  const float gain = row->layout->spans->inverse_columns[x] * row->gain;
  const int mean = row->has_u16_sums
      ? (gint16) multiply_q15 (window.last->u16_prefixes[which] -
                window.before->u16_prefixes[which],
            (int) lrintf (gain * 32768))
      : (int) lrintf (i32_window_sum (window, which) * gain);
  const int i = 2 * x + which;
  gint16 *sums = row->temporal.sums, *save = row->temporal.save;

  if (!sums)
    return mean;

  const int sum = sums[i] + mean;
  sums[i] = (gint16) (sum - ((const gint16 *) row->temporal.leave)[i]);
  save[i] = (gint16) mean;
  return sum;
}

static inline vwords
correction_of (int weight, int offset, int depth, const void *row, int x)
{
  return offset -
      multiply_q15 (
          weight, sample_at (row, depth > 8 ? 2 : 1, x) * (1 << (15 - depth)));
}

static void
apply (const GfTransposedApply *original)
{
  const GfTransposedApply row = *original;
  const GfTransposedSpan *span = row.layout->spans;

  for (int x = 0; x < row.layout->positions; x++) {
    span += x == span->end;

    const Window window = window_at (row.layout, span, row.columns, x);
    const int weight = mean_term (&row, window, x, 0);
    const int offset = mean_term (&row, window, x, 1);
    const int in = sample_at (row.in, row.depth > 8 ? 2 : 1, x);
    vwords correction = correction_of (weight, offset, row.depth, row.in, x);

    if (row.pending.in[0])
      correction = add_to_pending (&row.pending, x, correction,
          correction_of (weight, offset, row.depth, row.pending.in[0], x),
          correction_of (weight, offset, row.depth, row.pending.in[1], x));
    row.out[x] = (gint16) (in +
        multiply_q15 (
            multiply_q15 (correction, row.fine_gain), row.coarse_gain));
  }
}

void
gf_init_transposed_c (GfDsp *dsp)
{
  dsp->transposed = (GfTransposedKernels){ 1, transpose, untranspose, slide,
    slide_temporal, slide_sums, fit, apply };
}
