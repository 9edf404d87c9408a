/* The kernels of depth.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd.h"
#include "dsp/tiers.h"

/* Beyond any depth. */
#define FAR 1e9f

/* Each at least halves the range in which the median lies. */
#define BISECTIONS 6

INLINE vreal
tolerance_at (GfDepthTolerance tolerance, vreal depth)
{
  return max_real (min_real (depth * tolerance.share, splat (tolerance.most)),
      splat (tolerance.least));
}

INLINE vreal
step_between (vreal from, vreal to)
{
  return SELECT (min_real (from, to) > 0, to - from, splat (FAR));
}

/* The one nearer to 0, or 0 if they have opposite signs. */
INLINE vreal
lesser (vreal a, vreal b)
{
  return max_real (min_real (a, b), min_real (max_real (a, b), splat (0)));
}

/* Each side offers the step that its two agree on. A side that an edge or a
 * hole cuts short offers nothing, and two offers give the lesser. */
INLINE vreal
slope_of (const vreal z[5], vreal tolerance)
{
  vreal offers[2];

  for (gssize i = 0; i < 2; i++) {
    const vreal a = step_between (z[2 * i], z[2 * i + 1]);
    const vreal b = step_between (z[2 * i + 1], z[2 * i + 2]);

    offers[i] = SELECT ((abs_real (a - b) <= tolerance) & (a < FAR),
        (a + b) * 0.5f, splat (FAR));
  }

  const vreal low = min_real (offers[0], offers[1]);
  return SELECT (max_real (offers[0], offers[1]) < FAR,
      lesser (offers[0], offers[1]), SELECT (low < FAR, low, splat (0)));
}

/* How far a sample is from the nearer of its neighbours, if it lies between
 * them, beyond its slope. A neighbour in a hole may be on either side. */
INLINE vreal
hanging (const vreal z[5], vreal slope)
{
  const vreal before = z[2] - z[1] - slope, after = z[3] - z[2] - slope;

  return abs_real (
      SELECT (z[1] > 0, SELECT (z[3] > 0, lesser (before, after), before),
          SELECT (z[3] > 0, after, splat (0))));
}

static void
slopes (float *slope_x, float *slope_y, float *cleaned,
    const float *const depths[5], GfDepthTolerance tolerance, int width)
{
  for (int x = 0; x < width; x += LANES) {
    vreal across[5], down[5];

    for (int i = 0; i < 5; i++) {
      across[i] = load_real (depths[2], x + i - 2);
      down[i] = depths[i] ? load_real (depths[i], x) : splat (0);
    }

    const vreal most = tolerance_at (tolerance, down[2]);
    const vreal sx = slope_of (across, most), sy = slope_of (down, most);
    store_real (slope_x, x, sx);
    store_real (slope_y, x, sy);
    if (cleaned)
      store_real (cleaned, x,
          SELECT (max_real (hanging (across, sx), hanging (down, sy)) > most,
              -down[2], down[2]));
  }
}

static void
edges (float *out, const GfDepthRow *row, const float *below,
    GfDepthTolerance tolerance, int width)
{
  for (int x = 0; x < width; x += LANES) {
    const vreal z = load_real (row->depth, x);
    const vreal sx = load_real (row->slope_x, x),
                sy = load_real (row->slope_y, x);
    const vreal error =
        max_real (max_real (abs_real (load_real (row->depth, x + 1) - z - sx),
                      abs_real (load_real (below, x) - z - sy)),
            abs_real (load_real (below, x + 1) - z - sx - sy));

    store_real (out, x,
        SELECT (error > tolerance_at (tolerance, z), splat (1), splat (0)));
  }
}

INLINE vreal
fraction_at (const gint32 *right_weight, int x)
{
  return int_to_real (load_int (right_weight, x)) * (1.0f / GF_WEIGHT_ONE);
}

static void
interpolate (float *out, const float *above, const float *below, float down,
    const gint32 *left, const gint32 *right_weight, int width)
{
  for (int x = 0; x < width; x += LANES) {
    const vint lanes = load_int (left, x) - left[x];
    const vreal across = fraction_at (right_weight, x);
    const vreal a = look_up (above + left[x], lanes);
    const vreal c = look_up (below + left[x], lanes);
    const vreal top = a + (look_up (above + left[x] + 1, lanes) - a) * across;
    const vreal bottom =
        c + (look_up (below + left[x] + 1, lanes) - c) * across;

    store_real (out, x, top + (bottom - top) * down);
  }
}

typedef struct {
  int count;
  vreal depths[GF_VOTE_MAX_SIDE * GF_VOTE_MAX_SIDE];
  vreal weights[GF_VOTE_MAX_SIDE * GF_VOTE_MAX_SIDE];
  vreal nearness[GF_VOTE_MAX_SIDE * GF_VOTE_MAX_SIDE]; /* without the colour */
  vreal total, low, high;
} Ballot;

/* The map's samples for a vector of outputs. */
typedef struct {
  gboolean is_scaled;
  int first;
  vint lanes;
} Columns;

INLINE vreal
fetch (const float *row, Columns columns, int offset)
{
  return columns.is_scaled
      ? look_up (row + columns.first + offset, columns.lanes)
      : load_real (row, columns.first + offset);
}

/* Good enough for a weight, and faster than a division. */
INLINE vreal
rough_inverse (vreal v)
{
  return inverse_root (v * v);
}

/* A sample outside the map has no trust, and takes the depth at the centre so
 * that it does not widen the range. */
INLINE void
collect (Ballot *ballot, const GfDepthVote *v, int x, Columns at)
{
  const vreal across =
      at.is_scaled ? fraction_at (v->right_weight, x) : splat (0);
  const vreal own[3] = { load_real (v->colors[0], x),
    load_real (v->colors[1], x), load_real (v->colors[2], x) };
  const vreal center = fetch (v->rows[-v->first / v->step].depth, at, 0);
  vreal total = splat (0), low = center, high = center;
  int n = 0;

  for (int j = 0; j < v->side; j++) {
    const GfDepthRow *row = &v->rows[j];
    const float dy = v->down - (float) (v->first + j * v->step);
    const int inset = j == 0 || j == v->side - 1;

    for (int i = inset; row->depth && i < v->side - inset; i++, n++) {
      const int offset = v->first + i * v->step;
      const vreal dx = across - (float) offset;
      const vreal trust = fetch (row->trust, at, offset);
      const vreal depth = SELECT (trust > 0,
          fetch (row->depth, at, offset) +
              fetch (row->slope_x, at, offset) * dx +
              fetch (row->slope_y, at, offset) * dy,
          center);
      vreal unlike = splat (1);

#pragma GCC unroll 3
      for (int c = 0; c < 3; c++) {
        const vreal change = fetch (row->colors[c], at, offset) - own[c];

        unlike += change * change * v->color_scales[c];
      }

      const vreal away = 1 + (dx * dx + dy * dy) * v->distance_scale;
      const vreal nearness = trust * rough_inverse (away * away * away);
      const vreal weight = nearness * rough_inverse (unlike);
      ballot->depths[n] = depth;
      ballot->nearness[n] = nearness;
      ballot->weights[n] = weight;
      total += weight;
      low = min_real (low, depth);
      high = max_real (high, depth);
    }
  }
  ballot->count = n;
  ballot->total = total;
  ballot->low = low;
  ballot->high = high;
}

/* Both ends of the range stay on samples, so no depth is invented. A lane that
 * is done is left alone, since its neighbours must not affect it. */
INLINE void
narrow_to_median (Ballot *ballot, GfDepthTolerance tolerance)
{
  for (int round = 0; round < BISECTIONS; round++) {
    const vreal low = ballot->low, high = ballot->high;
    const vreal middle = (low + high) * 0.5f;
    const vreal slack = tolerance_at (tolerance, low) - (high - low);
    vreal under = splat (0), most = low, least = high;

    if (!any_lane (slack < 0))
      return;
    for (int i = 0; i < ballot->count; i++) {
      const vreal depth = ballot->depths[i], weight = ballot->weights[i];

      under += SELECT (depth <= middle, weight, splat (0));
      most = max_real (most, SELECT (depth <= middle, depth, low));
      least = min_real (least, SELECT (depth <= middle, high, depth));
    }
    under = under * 2 - ballot->total;
    ballot->high = SELECT ((slack < 0) & (under >= 0), most, high);
    ballot->low = SELECT ((slack < 0) & (under < 0), least, low);
  }
}

/* The mean of the median's surface takes no account of colour, so that the
 * guide's texture does not show. */
INLINE void
vote_row (gboolean is_scaled, const GfDepthVote *v)
{
  Ballot ballot;

  for (int x = 0; x < v->width; x += LANES) {
    const Columns at = is_scaled
        ? (Columns){ TRUE, v->left[x], load_int (v->left, x) - v->left[x] }
        : (Columns){ .first = x };
    const vreal wanted = fetch (v->wanted, at, 0);
    vreal sum = splat (0), total = splat (0);

    if (!any_lane (wanted > 0))
      continue;
    collect (&ballot, v, x, at);
    narrow_to_median (&ballot, v->tolerance);

    const vreal reach = tolerance_at (v->tolerance, ballot.low);
    const vreal center =
        (ballot.low + min_real (ballot.high, ballot.low + reach)) * 0.5f;
    for (int i = 0; i < ballot.count; i++) {
      const vreal change = ballot.depths[i] - center;
      const vreal weight =
          SELECT (abs_real (change) <= reach, ballot.nearness[i], splat (0));

      sum += weight * change;
      total += weight;
    }

    /* A known depth stays known, and an empty map empty. */
    const vreal old = load_real (v->out, x);
    store_real (v->out, x,
        SELECT ((wanted > 0) & (total > 0),
            max_real (center + sum / max_real (total, splat (1e-30f)),
                min_real (old, splat (1))),
            old));
  }
}

static void
vote (const GfDepthVote *v)
{
  if (v->left)
    vote_row (TRUE, v);
  else
    vote_row (FALSE, v);
}

void
GF_INIT (depth) (GfDsp *dsp)
{
  dsp->depth = (GfDepthKernels){ slopes, edges, interpolate, vote };
}
