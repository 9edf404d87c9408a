/* Reads samples and window sums from the rows that transposed.h describes, for
 * transposed_tmpl.c and color_tmpl.c. Rows are indexed in whole vectors. A
 * parity of 0 or 1 selects the even or the odd lanes, widened to 32 bits.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "transposed.h"
#include "vector_ops.h"

INLINE vwords
words_at (const void *row, gssize index)
{
  return load_words ((const guint8 *) row + index * BYTES, 0);
}

INLINE void
store_at (void *row, gssize index, vwords v)
{
  store_words ((guint8 *) row + index * BYTES, 0, v);
}

INLINE vsum
add_i32_at (void *row, gssize index, vsum v)
{
  const vsum sum = (vsum) words_at (row, index) + v;

  store_at (row, index, (vwords) sum);
  return sum;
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
inverse_columns_at (const GfTransposedSpan *span, gssize position, int parity)
{
  return (vreal) words_at (span->inverse_columns, 2 * position + parity);
}

/* Returns all ones in the lanes that lie within the frame. */
INLINE vsum
lanes_inside (const GfTransposedSpan *span, int parity)
{
  return widen_words (words_within (WORDS - span->n_lanes), parity);
}

/* An unaligned load that gives each lane the prefix sum of another segment: its
 * byte offset, and which of its lanes are in the row. */
typedef struct {
  gssize offset;
  Mask mask;
} SegmentLoad;

/* Returns the load of @position in the segment that is @segment_offset to the
 * right. The row has @step vectors for each position. A load that starts one
 * lane later reads the next segment. In 32-bit rows that lane lies in the
 * vector of the other parity. The mask clears the lanes that would come from
 * beyond the row. */
INLINE SegmentLoad
segment_load (int step, int parity, int position, int segment_offset)
{
  const int by = CLAMP (segment_offset, -WORDS, WORDS - 1) + MAX (parity, 0);
  const gssize start = step * BYTES * position;

  if (parity == ALL_WORDS)
    return (SegmentLoad){ start + (gssize) 2 * by,
      mask_of (words_within (segment_offset), parity) };
  return (SegmentLoad){ start + (by & 1) * BYTES + (gssize) 4 * (by >> 1),
    mask_of (words_within (segment_offset), parity) };
}

/* The loads for both ends of the windows at a span's first position. */
typedef struct {
  SegmentLoad last, before;
} Ends;

/* What the window sums of some rows need throughout a span. A prefix sum starts
 * from 0 in each segment, so a window must add the total of each segment whose
 * end it crosses. */
typedef struct {
  Ends ends;
  vsum crossed[GF_MAX_MOMENTS];
} Windows;

/* Prepares @windows for a span of @rows. @inner is true only if the span is. */
INLINE void
begin_windows (Windows *windows, gboolean inner, int step, int parity,
    const GfTransposedSpan *span, const void *const rows[], int n_rows)
{
  const int last = inner ? 0 : span->last.segment_offset;
  const int before = inner ? 0 : span->before.segment_offset;

  windows->ends =
      (Ends){ segment_load (step, parity, span->last.position, last),
        segment_load (step, parity, span->before.position, before) };
  for (int i = 0; i < n_rows; i++)
    windows->crossed[i] = (vsum){ 0 };
  for (int segment = before; segment < last; segment++) {
    const SegmentLoad total =
        segment_load (step, parity, span->last_position, segment);

    for (int i = 0; i < n_rows; i++)
      windows->crossed[i] = add_where (parity, total.mask, windows->crossed[i],
          load_sum ((const guint8 *) rows[i] + total.offset, 0));
  }
}

/* Returns the window sums at a position. @sums is the start of the row, plus
 * the distance of that position from the start of its span. */
INLINE vsum
window_sum (gboolean inner, int parity, const Ends *ends, vsum crossed,
    const guint8 *sums)
{
  const vsum last = load_sum (sums + ends->last.offset, 0);
  const vsum before = load_sum (sums + ends->before.offset, 0);

  if (inner)
    return parity == ALL_WORDS ? (vsum) ((vwords) last - (vwords) before)
                               : last - before;
  return subtract_where (parity, ends->before.mask,
      add_where (parity, ends->last.mask, crossed, last), before);
}
