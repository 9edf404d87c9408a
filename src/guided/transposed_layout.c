/* Divides the positions of a transposed row into spans, within which a kernel
 * finds both ends of each window at fixed offsets. engine.c calls it once.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "transposed_layout.h"

#include "core/plane.h"

int
gf_transposed_length (int width, int lanes)
{
  return lanes *
      MAX (2 * gf_div_up (width, 2 * lanes), GF_TRANSPOSED_MIN_POSITIONS);
}

/* @column is counted from the start of a segment, and may lie outside it. */
static GfTransposedEnd
end_at (int column, int positions)
{
  const int position = (column % positions + positions) % positions;

  return (GfTransposedEnd){ position, (column - position) / positions };
}

void
gf_transposed_layout_init (GfTransposedLayout *layout, int width, int radius,
    int lanes, float *inverse_columns)
{
  const int positions = gf_transposed_length (width, lanes) / lanes;
  const int whole = MIN (2 * radius + 1, width);
  GfTransposedSpan *span = NULL;

  *layout = (GfTransposedLayout){ .positions = positions };
  for (int k = 0; k < positions; k++) {
    GfTransposedSpan next = { .start = k,
      .last = end_at (k + radius, positions),
      .before = end_at (k - radius - 1, positions),
      .last_position = positions - 1,
      .inverse_columns = inverse_columns };

    next.inner =
        next.last.segment_offset == 0 && next.before.segment_offset == 0;
    for (int lane = 0, x = k; lane < lanes; lane++, x += positions) {
      const int count = x < width ? gf_window_size (x, width, radius) : whole;

      inverse_columns[k * lanes + lane % 2 * lanes / 2 + lane / 2] =
          1 / (float) count;
      next.n_lanes += x < width;
      next.inner &= count == whole;
    }
    if (!span || next.last.position == 0 || next.before.position == 0 ||
        next.n_lanes != span->n_lanes || next.inner != span->inner) {
      g_assert (layout->n_spans < GF_TRANSPOSED_MAX_SPANS);
      span = &layout->spans[layout->n_spans++];
      *span = next;
    }
    span->end = k + 1;
  }
}
