/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fold.h"

#include "core/plane.h"

int
gf_fold_positions (int width, int lanes)
{
  return MAX (2 * gf_div_up (width, 2 * lanes), GF_FOLDED_MIN_POSITIONS);
}

static GfFoldEnd
end_at (int column, int positions)
{
  const int position = (column % positions + positions) % positions;

  return (GfFoldEnd){ position, (column - position) / positions };
}

void
gf_fold_init (GfFold *fold, int width, int radius, int lanes, float *shares)
{
  const int positions = gf_fold_positions (width, lanes);
  const int whole = MIN (2 * radius + 1, width);
  GfFoldSpan *span = NULL;

  *fold = (GfFold){ .positions = positions, .shares = shares };
  for (int k = 0; k < positions; k++) {
    GfFoldSpan next = { .start = k,
      .last = end_at (k + radius, positions),
      .before = end_at (k - radius - 1, positions) };

    next.inner = next.last.lanes == 0 && next.before.lanes == 0;
    for (int lane = 0, x = k; lane < lanes; lane++, x += positions) {
      const int count =
          x < width ? MIN (x + radius + 1, width) - MAX (x - radius, 0) : whole;

      shares[k * lanes + lane % 2 * lanes / 2 + lane / 2] = 1 / (float) count;
      next.n_lanes += x < width;
      next.inner &= count == whole;
    }
    if (!span || next.last.position == 0 || next.before.position == 0 ||
        next.n_lanes != span->n_lanes || next.inner != span->inner) {
      g_assert (fold->n_spans < GF_FOLDED_MAX_SPANS);
      span = &fold->spans[fold->n_spans++];
      *span = next;
    }
    span->end = k + 1;
  }
}
