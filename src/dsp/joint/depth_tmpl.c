/* The slope, edge and weighted median kernels of depth.h, compiled once for
 * each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd.h"
#include "dsp/tiers.h"

/* This is greater than any difference of depths, and marks an unknown one. */
#define UNKNOWN 1e9f

/* Each round at least halves the range in which the median lies. */
#define BISECTIONS 6

INLINE vreal
tolerance_at (GfDepthTolerance tolerance, vreal depth)
{
  return max_real (min_real (depth * tolerance.relative, splat (tolerance.max)),
      splat (tolerance.min));
}

INLINE vreal
difference (vreal from, vreal to)
{
  return SELECT (min_real (from, to) > 0, to - from, splat (UNKNOWN));
}

/* The minmod limiter: returns the argument that is nearer to 0, or 0 if their
 * signs differ. */
INLINE vreal
minmod (vreal a, vreal b)
{
  return max_real (min_real (a, b), min_real (max_real (a, b), splat (0)));
}

/* Returns the slope at z[2]. Each side gives an estimate if its two differences
 * agree, which they do not across an edge or a hole. Two estimates are combined
 * by minmod. */
INLINE vreal
slope_of (const vreal z[5], vreal tolerance)
{
  vreal estimates[2];

  for (gssize i = 0; i < 2; i++) {
    const vreal a = difference (z[2 * i], z[2 * i + 1]);
    const vreal b = difference (z[2 * i + 1], z[2 * i + 2]);

    estimates[i] = SELECT ((abs_real (a - b) <= tolerance) & (a < UNKNOWN),
        (a + b) * 0.5f, splat (UNKNOWN));
  }

  const vreal low = min_real (estimates[0], estimates[1]);
  return SELECT (max_real (estimates[0], estimates[1]) < UNKNOWN,
      minmod (estimates[0], estimates[1]),
      SELECT (low < UNKNOWN, low, splat (0)));
}

/* Returns how far z[2] is from the nearer of its neighbours, after allowing for
 * the slope, or 0 if it does not lie between them. An unknown neighbour may lie
 * on either side. */
INLINE vreal
gap_to_neighbors (const vreal z[5], vreal slope)
{
  const vreal before = z[2] - z[1] - slope, after = z[3] - z[2] - slope;

  return abs_real (
      SELECT (z[1] > 0, SELECT (z[3] > 0, minmod (before, after), before),
          SELECT (z[3] > 0, after, splat (0))));
}

static void
slopes (float *slope_x, float *slope_y, float *marked,
    const float *const depths[5], GfDepthTolerance tolerance, int width)
{
  for (int x = 0; x < width; x += LANES) {
    vreal across[5], down[5];

    for (int i = 0; i < 5; i++) {
      across[i] = load_real (depths[2], x + i - 2);
      down[i] = depths[i] ? load_real (depths[i], x) : splat (0);
    }

    const vreal limit = tolerance_at (tolerance, down[2]);
    const vreal sx = slope_of (across, limit), sy = slope_of (down, limit);
    store_real (slope_x, x, sx);
    store_real (slope_y, x, sy);
    if (marked)
      store_real (marked, x,
          SELECT (max_real (gap_to_neighbors (across, sx),
                      gap_to_neighbors (down, sy)) > limit,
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

/* The samples of the windows of one vector of outputs. */
typedef struct {
  int count;
  vreal depths[GF_MEDIAN_MAX_SIDE * GF_MEDIAN_MAX_SIDE];
  vreal weights[GF_MEDIAN_MAX_SIDE * GF_MEDIAN_MAX_SIDE];
  vreal spatial_weights[GF_MEDIAN_MAX_SIDE * GF_MEDIAN_MAX_SIDE];
  vreal total;     /* of the weights */
  vreal low, high; /* the range that holds the median */
} Window;

/* The columns of the map at which a vector of outputs lies. */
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

/* Approximates 1 / @v well enough for a weight, faster than a division. */
INLINE vreal
approximate_inverse (vreal v)
{
  return inverse_root (v * v);
}

/* Gathers the windows of the outputs from @x on. A sample outside the map has
 * no confidence, and takes the centre's depth so that it does not widen the
 * range. */
INLINE void
gather_window (Window *window, const GfDepthMedian *m, int x, Columns at)
{
  const vreal across = at.is_scaled
      ? int_to_real (load_int (m->right_weight, x)) * (1.0f / GF_WEIGHT_ONE)
      : splat (0);
  const vreal guide[3] = { load_real (m->colors[0], x),
    load_real (m->colors[1], x), load_real (m->colors[2], x) };
  const vreal center = fetch (m->rows[-m->first / m->step].depth, at, 0);
  vreal total = splat (0), low = center, high = center;
  int n = 0;

  for (int j = 0; j < m->side; j++) {
    const GfDepthRow *row = &m->rows[j];
    const float dy = m->fraction_y - (float) (m->first + j * m->step);
    const int inset = j == 0 || j == m->side - 1;

    for (int i = inset; row->depth && i < m->side - inset; i++, n++) {
      const int offset = m->first + i * m->step;
      const vreal dx = across - (float) offset;
      const vreal confidence = fetch (row->confidence, at, offset);
      const vreal depth = SELECT (confidence > 0,
          fetch (row->depth, at, offset) +
              fetch (row->slope_x, at, offset) * dx +
              fetch (row->slope_y, at, offset) * dy,
          center);
      vreal color_term = splat (1);

#pragma GCC unroll 3
      for (int c = 0; c < 3; c++) {
        const vreal change = fetch (row->colors[c], at, offset) - guide[c];

        color_term += change * change * m->color_scales[c];
      }

      const vreal distance_term = 1 + (dx * dx + dy * dy) * m->distance_scale;
      const vreal spatial = confidence *
          approximate_inverse (distance_term * distance_term * distance_term);
      const vreal weight = spatial * approximate_inverse (color_term);
      window->depths[n] = depth;
      window->spatial_weights[n] = spatial;
      window->weights[n] = weight;
      total += weight;
      low = min_real (low, depth);
      high = max_real (high, depth);
    }
  }
  window->count = n;
  window->total = total;
  window->low = low;
  window->high = high;
}

/* Bisects the range until it is within the tolerance. Both ends stay on
 * samples, so no new depth arises. A lane that has finished is left alone, so
 * that its result does not depend on the other lanes. */
INLINE void
narrow_to_median (Window *window, GfDepthTolerance tolerance)
{
  for (int round = 0; round < BISECTIONS; round++) {
    const vreal low = window->low, high = window->high;
    const vreal middle = (low + high) * 0.5f;
    const vreal headroom = tolerance_at (tolerance, low) - (high - low);
    vreal weight_below = splat (0), max_below = low, min_above = high;

    if (!any_lane (headroom < 0))
      return;
    for (int i = 0; i < window->count; i++) {
      const vreal depth = window->depths[i], weight = window->weights[i];

      weight_below += SELECT (depth <= middle, weight, splat (0));
      max_below = max_real (max_below, SELECT (depth <= middle, depth, low));
      min_above = min_real (min_above, SELECT (depth <= middle, high, depth));
    }
    weight_below = weight_below * 2 - window->total;
    window->high =
        SELECT ((headroom < 0) & (weight_below >= 0), max_below, high);
    window->low = SELECT ((headroom < 0) & (weight_below < 0), min_above, low);
  }
}

/* The mean over the median's surface uses only the spatial weights, so that the
 * guide's texture is not copied into the depth. */
INLINE void
median_row (gboolean is_scaled, const GfDepthMedian *m)
{
  Window window;

  for (int x = 0; x < m->width; x += LANES) {
    const Columns at = is_scaled
        ? (Columns){ TRUE, m->left[x], load_int (m->left, x) - m->left[x] }
        : (Columns){ .first = x };
    const vreal enabled = fetch (m->enabled, at, 0);
    vreal sum = splat (0), total = splat (0);

    if (!any_lane (enabled > 0))
      continue;
    gather_window (&window, m, x, at);
    narrow_to_median (&window, m->tolerance);

    const vreal half_range = tolerance_at (m->tolerance, window.low);
    const vreal center =
        (window.low + min_real (window.high, window.low + half_range)) * 0.5f;
    for (int i = 0; i < window.count; i++) {
      const vreal change = window.depths[i] - center;
      const vreal weight = SELECT (abs_real (change) <= half_range,
          window.spatial_weights[i], splat (0));

      sum += weight * change;
      total += weight;
    }

    /* A known depth stays known, and an empty map empty. */
    const vreal old = load_real (m->out, x);
    store_real (m->out, x,
        SELECT ((enabled > 0) & (total > 0),
            max_real (center + sum / max_real (total, splat (1e-30f)),
                min_real (old, splat (1))),
            old));
  }
}

static void
weighted_median (const GfDepthMedian *m)
{
  if (m->left)
    median_row (TRUE, m);
  else
    median_row (FALSE, m);
}

void
GF_INIT (depth) (GfDsp *dsp)
{
  dsp->depth = (GfDepthKernels){ slopes, edges, weighted_median };
}
