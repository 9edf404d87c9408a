/* Reads samples and window sums from folded rows; see folded.h. Rows are
 * indexed in whole vectors. SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/simd/simd_fused.h"
#include "folded.h"

INLINE vwords
words_at (const void *row, gssize index)
{
  return load_words ((const guint8 *) row + index * BYTES, 0);
}

INLINE void
put (void *row, gssize index, vwords v)
{
  store_words ((guint8 *) row + index * BYTES, 0, v);
}

INLINE void
add_long (void *row, gssize index, vsum v)
{
  add_to_sum ((guint8 *) row + index * BYTES, 0, v);
}

/* Adds the even or the odd ones of @words. */
INLINE vsum
add_words (vsum sum, vwords words, int parity)
{
#ifdef X86
  return add_products (
      sum, words, (vwords) ((vsum){ 0 } + (parity ? 0x10000 : 1)));
#else
  return sum + widen_words (words, parity);
#endif
}

INLINE vreal
share_at (const GfFold *fold, gssize position, int parity)
{
  return (vreal) words_at (fold->shares, 2 * position + parity);
}

/* All ones in the lanes that lie within the picture. */
INLINE vsum
lanes_inside (const GfFoldSpan *span, int parity)
{
  return widen_words (words_within (WORDS - span->n_lanes), parity);
}

/* Running sums as seen from lanes further left: the byte offset of an
 * unaligned load, and which of its lanes are in the row. */
typedef struct {
  gssize offset;
  Mask mask;
} View;

/* The row has @step vectors for each position. */
INLINE View
view_of (int step, int parity, int position, int lanes)
{
  const int by = CLAMP (lanes, -WORDS, WORDS - 1) + MAX (parity, 0);
  const gssize start = step * BYTES * position;

  if (parity == SHORT)
    return (View){ start + (gssize) 2 * by,
      mask_of (words_within (lanes), parity) };
  return (View){ start + (by & 1) * BYTES + (gssize) 4 * (by >> 1),
    mask_of (words_within (lanes), parity) };
}

/* Of the windows at a span's first position. */
typedef struct {
  View last, before;
} Ends;

INLINE Ends
ends_of (gboolean inner, int step, int parity, const GfFoldSpan *span)
{
  return (Ends){ view_of (step, parity, span->last.position,
                     inner ? 0 : span->last.lanes),
    view_of (
        step, parity, span->before.position, inner ? 0 : span->before.lanes) };
}

/* A running sum starts afresh in each stretch, so the stretches that a window
 * leaves behind add a constant throughout a span. */
INLINE void
sum_passed (int step, int parity, const GfFold *fold, const GfFoldSpan *span,
    const void *const rows[], int n_rows, vsum passed[])
{
  for (int i = 0; i < n_rows; i++)
    passed[i] = (vsum){ 0 };
  for (int lanes = span->before.lanes; lanes < span->last.lanes; lanes++) {
    const View ends = view_of (step, parity, fold->positions - 1, lanes);

    for (int i = 0; i < n_rows; i++)
      passed[i] = add_where (parity, ends.mask, passed[i],
          load_sum ((const guint8 *) rows[i] + ends.offset, 0));
  }
}

/* @sums has moved on from the row's start as far as the span has. */
INLINE vsum
window_sum (gboolean inner, int parity, const Ends *ends, vsum passed,
    const guint8 *sums)
{
  const vsum last = load_sum (sums + ends->last.offset, 0);
  const vsum before = load_sum (sums + ends->before.offset, 0);

  if (inner)
    return parity == SHORT ? (vsum) ((vwords) last - (vwords) before)
                           : last - before;
  return subtract_where (parity, ends->before.mask,
      add_where (parity, ends->last.mask, passed, last), before);
}
