/* The kernels of folded.h in plain C. With one lane a row has one stretch, and
 * folding leaves its order as it is.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>

#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

typedef union {
  guint32 runs[2];
  struct {
    guint16 columns[2], short_runs[2];
  };
} Column;

typedef struct {
  gint16 sum;
  guint16 squares[2]; /* low and high half */
} Total;

G_STATIC_ASSERT (sizeof (Column) == GF_FOLDED_COLUMN_SIZE);
G_STATIC_ASSERT (sizeof (Total) == GF_FOLDED_TOTAL_SIZE);

static inline int
sample_at (const void *row, int size, int x)
{
  return size == 1 ? ((const gint8 *) row)[x] : ((const gint16 *) row)[x];
}

static void
fold (void *folded, const void *row, int depth, int shift, int positions)
{
  for (int x = 0; x < positions; x++) {
    if (depth == 8)
      ((gint8 *) folded)[x] = (gint8) (((const guint8 *) row)[x] - 128);
    else
      ((gint16 *) folded)[x] =
          (gint16) (MIN (
                        ((const guint16 *) row)[x] >> shift, (1 << depth) - 1) -
              (1 << (depth - 1)));
  }
}

static void
unfold (void *row, const gint16 *folded, int depth, int shift, int positions)
{
  const int middle = 1 << (depth - 1);

  for (int x = 0; x < positions; x++) {
    const int sample = CLAMP (folded[x], -middle, middle - 1) + middle;

    if (depth == 8)
      ((guint8 *) row)[x] = sample;
    else
      ((guint16 *) row)[x] = sample << shift;
  }
}

static void
slide (void *moments, const GfSlide *rows, int n_frames, int positions)
{
  const int size = rows->size;
  Column *columns = moments;

  for (int i = 0; i < n_frames; i++) {
    guint32 sum = 0, squares = 0;

    for (int x = 0; x < positions; x++) {
      const int enter = sample_at (rows->enter[i], size, x);
      const int leave = sample_at (rows->leave[i], size, x);

      columns[x].runs[0] += sum += enter - leave;
      columns[x].runs[1] += squares += (enter + leave) * (enter - leave);
    }
  }
}

static inline guint32
squares_of (const Total *total)
{
  return total->squares[0] | (guint32) total->squares[1] << 16;
}

static void
tally (void *totals, const GfSlide *rows, int positions)
{
  Total *total = totals;

  for (int x = 0; x < positions; x++, total++) {
    const int enter = sample_at (rows->enter[0], rows->size, x);
    const int leave = sample_at (rows->leave[0], rows->size, x);
    const guint32 squares = squares_of (total) + enter * enter - leave * leave;

    *total = (Total){ (gint16) (total->sum + enter - leave),
      { squares, squares >> 16 } };
  }
}

static void
slide_totals (
    void *moments, const void *enter_row, const void *leave_row, int positions)
{
  const Total *enter = enter_row, *leave = leave_row;
  Column *columns = moments;
  guint32 sum = 0, squares = 0;

  for (int x = 0; x < positions; x++) {
    columns[x].runs[0] += sum += enter[x].sum - leave[x].sum;
    columns[x].runs[1] += squares +=
        squares_of (&enter[x]) - squares_of (&leave[x]);
  }
}

/* The running sums at both ends of the window at @x. */
typedef struct {
  const Column *last, *before;
} Window;

static inline Window
window_at (
    const GfFold *fold, const GfFoldSpan *span, const Column *columns, int x)
{
  static const Column none;
  const int moved = x - span->start;

  return (Window){ &columns[span->last.lanes ? fold->positions - 1
                                             : span->last.position + moved],
    span->before.lanes ? &none : &columns[span->before.position + moved] };
}

static inline float
long_sum (Window window, int which)
{
  return (
      float) (gint32) (window.last->runs[which] - window.before->runs[which]);
}

static inline void
enter_term (const GfFoldedFit *row, int x, int which, float value, guint32 *run)
{
  const gint16 term = (gint16) lrintf (value);
  const int change = term - row->leave[2 * x + which];
  Column *column = (Column *) row->columns + x;

  row->keep[2 * x + which] = term;
  if (row->shrink) {
    column->columns[which] += change;
    column->short_runs[which] = *run +=
        multiply_q15 (column->columns[which], row->shrink >> which);
  } else {
    column->runs[which] += *run += change;
  }
}

static void
fit (const GfFoldedFit *original)
{
  const GfFoldedFit row = *original;
  const GfFoldSpan *span = row.fold->spans;

  guint32 runs[2] = { 0 };

  for (int x = 0; x < row.fold->positions; x++) {
    span += x == span->end;

    const Window window = window_at (row.fold, span, row.moments, x);
    const float share = row.fold->shares[x] * row.column_share;
    const float mean = long_sum (window, 0) * share;
    const float square =
        (float) (window.last->runs[1] - window.before->runs[1]) * share;
    const float pull = span->n_lanes
        ? row.unit * row.epsilon / (square - mean * mean + row.epsilon)
        : 0;

    enter_term (&row, x, 0, pull, &runs[0]);
    enter_term (&row, x, 1, pull * mean / row.offset_scale, &runs[1]);
  }
}

static inline int
mean_term (const GfFoldedApply *row, Window window, int x, int which)
{
  const float gain = row->fold->shares[x] * row->gain;
  const int mean = row->is_short
      ? (gint16) multiply_q15 (
            window.last->short_runs[which] - window.before->short_runs[which],
            (int) lrintf (gain * 32768))
      : (int) lrintf (long_sum (window, which) * gain);
  const int i = 2 * x + which;

  if (row->time != GF_FOLDED_RUNNING)
    return mean;

  const int sum = row->totals[i] + mean;
  row->totals[i] = (gint16) (sum - row->leave[i]);
  row->keep[i] = (gint16) mean;
  return sum;
}

static inline vwords
change_of (int pull, int offset, int depth, const void *row, int x)
{
  return offset -
      multiply_q15 (
          pull, sample_at (row, depth > 8 ? 2 : 1, x) * (1 << (15 - depth)));
}

static void
apply (const GfFoldedApply *original)
{
  const GfFoldedApply row = *original;
  const GfFoldSpan *span = row.fold->spans;

  for (int x = 0; x < row.fold->positions; x++) {
    span += x == span->end;

    const Window window = window_at (row.fold, span, row.columns, x);
    const int pull = mean_term (&row, window, x, 0);
    const int offset = mean_term (&row, window, x, 1);
    const int in = sample_at (row.in, row.depth > 8 ? 2 : 1, x);
    vwords change = change_of (pull, offset, row.depth, row.in, x);

    if (row.time == GF_FOLDED_THREE)
      change = exchange_pending (&row.pending, x, change,
          change_of (pull, offset, row.depth, row.pending.in[0], x),
          change_of (pull, offset, row.depth, row.pending.in[1], x));
    row.out[x] = (gint16) (in +
        multiply_q15 (multiply_q15 (change, row.fine), row.coarse));
  }
}

void
gf_init_folded_c (GfDsp *dsp)
{
  dsp->folded = (GfFoldedKernels){ 1, fold, unfold, slide, tally, slide_totals,
    fit, apply };
}
