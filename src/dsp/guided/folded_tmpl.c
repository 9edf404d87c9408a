/* The kernels of folded.h, in vectors.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/box.h"
#include "dsp/tiers.h"
#include "folded_rows.h"

/* Each round moves one bit of the vector's number into the lane's. */
INLINE void
transpose (int size, vwords v[8])
{
  for (int round = 0; round < (size == 1 ? 4 : 3); round++) {
    vwords next[8];

    for (int i = 0; i < 8; i++)
      next[i] = zip (size, i % 2, v[i / 2], v[i / 2 + 4]);
    for (int i = 0; i < 8; i++)
      v[i] = next[i];
  }
}

/* Blocks are 8 vectors. The last overlaps the one before. */
INLINE void
fold_sized (int size, void *folded, const guint8 *row, int depth, int shift,
    int positions)
{
  const gssize vectors = positions * size / 2;
  const vwords middle = splat_words (size == 2 ? 1 << (depth - 1) : 0x8080);

  for (gssize block = 0; block < vectors; block += 8) {
    const gssize first = MIN (block, vectors - 8);
    vwords v[8];

    for (int i = 0; i < 8; i++)
      v[i] = load_chunks (row + 2 * (i * vectors + first), 16 * vectors);
    transpose (2, v);
    for (int i = 0; i < 8; i++)
      put (folded, first + i,
          size == 1 ? v[i] ^ middle
                    : middle - 1 -
                  subtract_saturated (middle + middle - 1, v[i] >> shift));
  }
}

static void
fold (void *folded, const void *row, int depth, int shift, int positions)
{
  if (depth > 8)
    fold_sized (2, folded, row, depth, shift, positions);
  else
    fold_sized (1, folded, row, depth, shift, positions);
}

INLINE void
unfold_sized (int size, guint8 *row, const gint16 *folded, int depth, int shift,
    int positions)
{
  const gssize vectors = positions * size / 2;
  const vwords middle = splat_words (size == 2 ? 1 << (depth - 1) : 0x8080);

  for (gssize block = 0; block < vectors; block += 8) {
    const gssize first = MIN (block, vectors - 8);
    vwords v[8];

    for (gssize i = 0, k = first; i < 8; i++, k++)
      v[i] = size == 1
          ? pack_chunks (
                words_at (folded, 2 * k), words_at (folded, 2 * k + 1)) ^
              middle
          : (min_words (max_words (words_at (folded, k), -middle), middle - 1) +
                middle)
              << shift;
    transpose (size, v);
    for (int i = 0; i < 8; i++)
      store_chunks (row + 2 * (i * vectors + first), 16 * vectors, v[i]);
  }
}

static void
unfold (void *row, const gint16 *folded, int depth, int shift, int positions)
{
  if (depth > 8)
    unfold_sized (2, row, folded, depth, shift, positions);
  else
    unfold_sized (1, row, folded, depth, shift, positions);
}

/* What one position adds to the moments. */
typedef struct {
  vwords sum;
  vsum squares[2];
} Change;

/* At position 2 @pair + @which. */
INLINE vwords
sample_in_pair (int size, const void *row, gssize pair, int which)
{
  return size == 1 ? byte_of (words_at (row, pair), which)
                   : words_at (row, 2 * pair + which);
}

INLINE vwords
sample_at (int size, const void *row, gssize position)
{
  return size == 1
      ? sample_in_pair (1, row, position >> 1, (int) (position & 1))
      : words_at (row, position);
}

INLINE Change
change_at (int size, int n_frames, const GfSlide *rows, gssize pair, int which)
{
  Change change = { 0 };

  for (int i = 0; i < n_frames; i++) {
    const vwords enter = sample_in_pair (size, rows->enter[i], pair, which);
    const vwords leave = sample_in_pair (size, rows->leave[i], pair, which);
    const vwords both = enter + leave;

    change.sum += enter - leave;
    change.squares[0] = add_products (
        change.squares[0], enter - leave, (vwords) ((vsum) both & 0xffff));
    change.squares[1] = add_products (change.squares[1], enter - leave, both);
  }
  change.squares[1] -= change.squares[0];
  return change;
}

INLINE void
run_on (void *columns, gssize index, vsum *run, vsum change)
{
  *run += change;
  add_long (columns, index, *run);
}

/* The same for the even or the odd ones of @words. */
INLINE void
run_on_words (void *columns, gssize index, vsum *run, vwords words, int parity)
{
  *run = add_words (*run, words, parity);
  add_long (columns, index, *run);
}

INLINE void
run_moments (void *moments, gssize position, vsum runs[4], Change change)
{
  for (int i = 0; i < 2; i++) {
    run_on_words (moments, 4 * position + i, &runs[i], change.sum, i);
    run_on (moments, 4 * position + 2 + i, &runs[2 + i], change.squares[i]);
  }
}

INLINE void
slide_frames (
    int size, int n_frames, void *moments, const GfSlide rows, int positions)
{
  vsum runs[4] = { 0 };

  for (gssize pair = 0; pair < positions / 2; pair++) {
    const Change first = change_at (size, n_frames, &rows, pair, 0);
    const Change second = change_at (size, n_frames, &rows, pair, 1);

    run_moments (moments, 2 * pair, runs, first);
    run_moments (moments, 2 * pair + 1, runs, second);
  }
}

INLINE void
slide_sized (
    int size, void *moments, const GfSlide *rows, int n_frames, int positions)
{
  if (n_frames == 1)
    slide_frames (size, 1, moments, *rows, positions);
  else if (n_frames == 2)
    slide_frames (size, 2, moments, *rows, positions);
  else
    slide_frames (size, 3, moments, *rows, positions);
}

static void
slide (void *moments, const GfSlide *rows, int n_frames, int positions)
{
  if (rows->size == 1)
    slide_sized (1, moments, rows, n_frames, positions);
  else
    slide_sized (2, moments, rows, n_frames, positions);
}

INLINE void
tally_sized (int size, void *totals, const GfSlide rows, int positions)
{
  for (gssize pair = 0; pair < positions / 2; pair++) {
    for (int which = 0; which < 2; which++) {
      const Change change = change_at (size, 1, &rows, pair, which);
      const gssize index = 3 * (2 * pair + which);

      put (totals, index, words_at (totals, index) + change.sum);
      add_long (totals, index + 1, change.squares[0]);
      add_long (totals, index + 2, change.squares[1]);
    }
  }
}

static void
tally (void *totals, const GfSlide *rows, int positions)
{
  if (rows->size == 1)
    tally_sized (1, totals, *rows, positions);
  else
    tally_sized (2, totals, *rows, positions);
}

static void
slide_totals (
    void *moments, const void *enter, const void *leave, int positions)
{
  vsum runs[4] = { 0 };

  for (gssize k = 0; k < positions; k++) {
    Change change = { .sum =
                          words_at (enter, 3 * k) - words_at (leave, 3 * k) };

    for (int i = 0; i < 2; i++)
      change.squares[i] = (vsum) words_at (enter, 3 * k + 1 + i) -
          (vsum) words_at (leave, 3 * k + 1 + i);
    run_moments (moments, k, runs, change);
  }
}

/* The windows of two sums, throughout a span. */
typedef struct {
  Ends ends;
  vsum passed[2];
} Windows;

INLINE const guint8 *
sum_in (const guint8 *columns, int parity, int which)
{
  return columns + (parity == SHORT ? 2 + which : 2 * which) * BYTES;
}

INLINE Windows
windows_of (gboolean inner, int parity, const GfFold *fold,
    const GfFoldSpan *span, const guint8 *columns)
{
  const void *rows[2] = { sum_in (columns, parity, 0),
    sum_in (columns, parity, 1) };
  vsum passed[2] = { { 0 }, { 0 } };

  if (!inner)
    sum_passed (4, parity, fold, span, rows, 2, passed);
  return (
      Windows){ ends_of (inner, 4, parity, span), { passed[0], passed[1] } };
}

INLINE vsum
sum_of (gboolean inner, int parity, const Windows *windows,
    const guint8 *columns, int which)
{
  return window_sum (inner, parity, &windows->ends, windows->passed[which],
      sum_in (columns, parity, which));
}

INLINE void
fit_span (gboolean is_short, int halvings, gboolean inner,
    const GfFoldedFit *row, const GfFold *fold, const GfFoldSpan span,
    vsum runs[4])
{
  const vreal inner_share = splat (share_at (fold, span.start, 0)[0]);
  const guint8 *moments = row->moments;
  const Windows windows[2] = { windows_of (inner, 0, fold, &span, moments),
    windows_of (inner, 1, fold, &span, moments) };
  vreal scaled[2];

  for (int i = 0; i < 2; i++)
    scaled[i] = (vreal) ((vsum) splat (row->epsilon * row->unit) &
        lanes_inside (&span, i));
  for (gssize k = span.start; k < span.end; k++, moments += 4 * BYTES) {
    vsum pulls[2], offsets[2];

    for (int i = 0; i < 2; i++) {
      const vreal share =
          (inner ? inner_share : share_at (fold, k, i)) * row->column_share;
      const vreal mean =
          sum_to_real (sum_of (inner, i, &windows[i], moments, 0)) * share;
      const vreal square =
          sum_to_real (sum_of (inner, i, &windows[i], moments, 1) >> halvings) *
              (share * (float) (1 << halvings)) +
          row->epsilon;
      const vreal pull = scaled[i] / (square - mean * mean);

      pulls[i] = round_low (pull, 1);
      offsets[i] = round_low (pull * mean, row->offset_scale);
    }

    const vwords terms[2] = { narrow_words (pulls[0], pulls[1]),
      narrow_words (offsets[0], offsets[1]) };
    for (int i = 0; i < 2; i++) {
      const vwords change = terms[i] - words_at (row->leave, 2 * k + i);

      put (row->keep, 2 * k + i, terms[i]);
      if (is_short) {
        const vwords column = words_at (row->columns, 4 * k + i) + change;

        runs[i] = (vsum) ((vwords) runs[i] +
            multiply_q15 (column, splat_words (row->shrink >> i)));
        put (row->columns, 4 * k + i, column);
        put (row->columns, 4 * k + 2 + i, (vwords) runs[i]);
      } else {
        for (int j = 0; j < 2; j++)
          run_on_words (
              row->columns, 2 * (2 * k + i) + j, &runs[2 * i + j], change, j);
      }
    }
    prefetch (row->prefetch, (int) k * WORDS);
  }
}

/* Sums are converted as signed, so huge ones are halved first. */
INLINE void
fit_row (gboolean is_short, int halvings, const GfFoldedFit row)
{
  const GfFold fold = { .positions = row.fold->positions,
    .shares = row.fold->shares };
  vsum runs[4] = { 0 };

  for (int i = 0; i < row.fold->n_spans; i++) {
    if (row.fold->spans[i].inner)
      fit_span (
          is_short, halvings, TRUE, &row, &fold, row.fold->spans[i], runs);
    else
      fit_span (
          is_short, halvings, FALSE, &row, &fold, row.fold->spans[i], runs);
  }
}

static void
fit (const GfFoldedFit *row)
{
  if (row->shrink)
    fit_row (TRUE, 0, *row);
  else if (row->is_huge)
    fit_row (FALSE, 1, *row);
  else
    fit_row (FALSE, 0, *row);
}

INLINE vwords
add_totals (const GfFoldedApply *row, gssize index, vwords mean)
{
  const vwords sum = words_at (row->totals, index) + mean;

  put (row->totals, index, sum - words_at (row->leave, index));
  put (row->keep, index, mean);
  return sum;
}

INLINE vwords
change_of (int size, int depth, const vwords terms[2], const void *row,
    gssize position)
{
  const vwords in = sample_at (size, row, position);

  return terms[1] -
      multiply_q15 (
          terms[0], size == 1 ? in << 7 : in * splat_words (1 << (15 - depth)));
}

INLINE void
apply_span (int size, gboolean is_short, GfFoldedTime time, gboolean inner,
    const GfFoldedApply *row, const GfFold *fold, const GfFoldSpan span)
{
  const float gain = is_short ? row->gain * 32768 : row->gain;
  const vreal inner_share = splat (share_at (fold, span.start, 0)[0]);

  const guint8 *columns = row->columns;
  const Windows windows[2] = { windows_of (inner, is_short ? SHORT : 0, fold,
                                   &span, columns),
    windows_of (inner, 1, fold, &span, columns) };

  for (gssize k = span.start; k < span.end; k++, columns += 4 * BYTES) {
    const vreal even = (inner ? inner_share : share_at (fold, k, 0)) * gain;
    const vreal odd = (inner ? inner_share : share_at (fold, k, 1)) * gain;
    vwords terms[2];

    for (int i = 0; i < 2; i++) {
      const vwords mean = is_short
          ? multiply_q15 (
                (vwords) sum_of (inner, SHORT, &windows[0], columns, i),
                narrow_words (round_low (even, 1), round_low (odd, 1)))
          : narrow_words (round_low (sum_to_real (sum_of (
                                         inner, 0, &windows[0], columns, i)) *
                                  even,
                              1),
                round_low (
                    sum_to_real (sum_of (inner, 1, &windows[1], columns, i)) *
                        odd,
                    1));

      terms[i] =
          time == GF_FOLDED_RUNNING ? add_totals (row, 2 * k + i, mean) : mean;
    }

    const vwords in = sample_at (size, row->in, k);
    vwords change = change_of (size, row->depth, terms, row->in, k);

    if (time == GF_FOLDED_THREE)
      change = exchange_pending (&row->pending, k * BYTES / 2, change,
          change_of (size, row->depth, terms, row->pending.in[0], k),
          change_of (size, row->depth, terms, row->pending.in[1], k));
    put (row->out, k,
        in +
            multiply_q15 (multiply_q15 (change, splat_words (row->fine)),
                splat_words (row->coarse)));
    prefetch (row->prefetch, (int) k * WORDS);
  }
}

INLINE void
apply_row (
    int size, gboolean is_short, GfFoldedTime time, const GfFoldedApply row)
{
  const GfFold fold = { .positions = row.fold->positions,
    .shares = row.fold->shares };

  for (int i = 0; i < row.fold->n_spans; i++) {
    if (row.fold->spans[i].inner)
      apply_span (size, is_short, time, TRUE, &row, &fold, row.fold->spans[i]);
    else
      apply_span (size, is_short, time, FALSE, &row, &fold, row.fold->spans[i]);
  }
}

INLINE void
apply_timed (int size, gboolean is_short, const GfFoldedApply *row)
{
  if (row->time == GF_FOLDED_SPACE)
    apply_row (size, is_short, GF_FOLDED_SPACE, *row);
  else if (row->time == GF_FOLDED_THREE)
    apply_row (size, is_short, GF_FOLDED_THREE, *row);
  else
    apply_row (size, is_short, GF_FOLDED_RUNNING, *row);
}

static void
apply (const GfFoldedApply *row)
{
  if (row->depth == 8 && row->is_short)
    apply_timed (1, TRUE, row);
  else if (row->depth == 8)
    apply_timed (1, FALSE, row);
  else if (row->is_short)
    apply_timed (2, TRUE, row);
  else
    apply_timed (2, FALSE, row);
}

void
GF_INIT (folded) (GfDsp *dsp)
{
  dsp->folded = (GfFoldedKernels){ WORDS, fold, unfold, slide, tally,
    slide_totals, fit, apply };
}
