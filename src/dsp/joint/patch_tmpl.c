/* The kernels of patch.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "dsp/simd/simd.h"
#include "dsp/tiers.h"

#define W GF_PATCH_WIDTH

static gboolean
is_flat (const float *first, gssize stride, int width, int height)
{
  for (int y = 0; y < height; y++) {
    const float *row = first + y * stride;
    vreal most = splat (0);

    /* The last vector overlaps the one before. */
    for (int x = 0; width >= LANES && x < width; x += LANES)
      most = max_real (
          most, abs_real (load_real (row, MIN (x, width - LANES)) - first[0]));
    for (int x = 0; width < LANES && x < width; x++)
      most = max_real (most, abs_real (splat (row[x] - first[0])));
    if (any_lane (most > 0))
      return FALSE;
  }
  return TRUE;
}

INLINE vreal
sum_around (const float *center, int step, int radius)
{
  vreal sum = load_real (center, 0);

  for (int i = 1; i <= radius; i++)
    sum += load_real (center, i * step) + load_real (center, -i * step);
  return sum;
}

/* The mean of @a, times @b and @c where they are not NULL. Sums slide down the
 * columns. Along a row, nine are three sums of three. */
INLINE void
box_mean (int radius, GfPatch *out, const GfPatch *a, const GfPatch *b,
    const GfPatch *c, GfPatch *spare, int rows)
{
  const float scale = 1 / (float) ((2 * radius + 1) * (2 * radius + 1));
  const int start = radius * W, end = (rows - radius) * W;
  vreal sums[W / LANES], window[2 * GF_PATCH_MAX_RADIUS + 1][W / LANES];

  for (int k = 0; k < W / LANES; k++)
    sums[k] = splat (0);
  for (int y = 0, slot = 0; y < rows; y++) {
    for (int k = 0, i = y * W; k < W / LANES; k++, i += LANES) {
      vreal value = load_real (a->at, i);

      if (b)
        value *= load_real (b->at, i);
      if (c)
        value *= load_real (c->at, i);
      window[slot][k] = value;
      sums[k] += value;
      if (y >= 2 * radius) {
        store_real (spare->at, i - start, sums[k] * scale);
        sums[k] -= window[slot == 2 * radius ? 0 : slot + 1][k];
      }
    }
    slot = slot == 2 * radius ? 0 : slot + 1;
  }
  if (radius == 4) {
    /* In place, a sample to the left. */
    for (int i = start - LANES - 4; i < end + 4; i += LANES)
      store_real (spare->at, i, sum_around (spare->at + i + 1, 1, 1));
    for (int i = start; i < end; i += LANES)
      store_real (out->at, i, sum_around (spare->at + i - 1, 3, 1));
  } else {
    for (int i = start; i < end; i += LANES)
      store_real (out->at, i, sum_around (spare->at + i, 1, radius));
  }
}

INLINE void
mean_of_radius (int radius, GfPatch *out, const GfPatch *a, const GfPatch *b,
    const GfPatch *c, GfPatch *spare, int rows)
{
  if (c)
    box_mean (radius, out, a, b, c, spare, rows);
  else if (b)
    box_mean (radius, out, a, b, NULL, spare, rows);
  else
    box_mean (radius, out, a, NULL, NULL, spare, rows);
}

static void
mean_of_product (GfPatch *out, const GfPatch *const in[3], GfPatch *spare,
    int radius, int rows)
{
  if (radius == 1)
    mean_of_radius (1, out, in[0], in[1], in[2], spare, rows);
  else if (radius == 2)
    mean_of_radius (2, out, in[0], in[1], in[2], spare, rows);
  else if (radius == 4)
    mean_of_radius (4, out, in[0], in[1], in[2], spare, rows);
  else
    mean_of_radius (radius, out, in[0], in[1], in[2], spare, rows);
}

/* A sliding sum keeps the rounding of every row that it has passed, so no row
 * may hold what an earlier tile left. */
static void
clear_border_rows (GfPatch *patch, int radius, int rows)
{
  memset (patch->at, 0, sizeof (float) * W * radius);
  memset (
      patch->at + (gssize) (rows - radius) * W, 0, sizeof (float) * W * radius);
}

static void
mean (GfPatch *out, const GfPatch *in, GfPatch *spare, int radius, int rows)
{
  mean_of_product (out, (const GfPatch *[3]){ in }, spare, radius, rows);
  clear_border_rows (out, radius, rows);
}

/* Moment k is the mean of the product of these two channels: 0 to 2 are the
 * guide, 3 is the target and 4 is a constant 1. */
static const int factors[GF_PATCH_MOMENTS][2] = { { 0, 4 }, { 1, 4 }, { 2, 4 },
  { 3, 4 }, { 0, 0 }, { 1, 0 }, { 1, 1 }, { 2, 0 }, { 2, 1 }, { 2, 2 },
  { 3, 0 }, { 3, 1 }, { 3, 2 }, { 3, 3 }, { 4, 4 } };

static void
take_moments (GfPatchFit *fit, GfFitKind kind, int radius, int rows)
{
  const gboolean is_weighted = kind == GF_FIT_WEIGHTED;
  const GfPatch *channels[] = { &fit->guide[0], &fit->guide[1], &fit->guide[2],
    &fit->target, NULL };

  for (int k = 0; k < GF_PATCH_MOMENTS - (is_weighted ? 0 : 2); k++) {
    const GfPatch *in[] = { &fit->weight, channels[factors[k][0]],
      channels[factors[k][1]], NULL };

    if (kind != GF_FIT_AGAIN || factors[k][0] == 3)
      mean_of_product (
          &fit->moments[k], in + !is_weighted, &fit->spare, radius, rows);
  }
}

/* By LDL decomposition, which stays accurate in floats when the channels are
 * nearly dependent. No exact pivot is under its epsilon. */
INLINE void
solve (gboolean is_weighted, GfPatchFit *fit, const float epsilons[3], int i)
{
  const vreal scale = is_weighted
      ? 1 / max_real (load_real (fit->moments[14].at, i), splat (1e-6f))
      : splat (1);
  vreal m[GF_PATCH_MOMENTS];

#pragma GCC unroll 14
  for (int k = 0; k < 13 + is_weighted; k++) {
    m[k] = load_real (fit->moments[k].at, i) * scale;
    if (k >= 4)
      m[k] -= m[factors[k][0]] * m[factors[k][1]];
  }

  const vreal r0 = 1 / (max_real (m[4], splat (0)) + epsilons[0]);
  const vreal l10 = m[5] * r0, l20 = m[7] * r0;
  const vreal r1 = 1 / (max_real (m[6] - l10 * m[5], splat (0)) + epsilons[1]);
  const vreal c21 = m[8] - l20 * m[5], l21 = c21 * r1;
  const vreal r2 =
      1 / (max_real (m[9] - l20 * m[7] - l21 * c21, splat (0)) + epsilons[2]);
  const vreal y1 = m[11] - l10 * m[10], y2 = m[12] - l20 * m[10] - l21 * y1;
  const vreal a2 = y2 * r2, a1 = y1 * r1 - l21 * a2;
  const vreal a0 = m[10] * r0 - l10 * a1 - l20 * a2;

  store_real (fit->terms[0].at, i, a0);
  store_real (fit->terms[1].at, i, a1);
  store_real (fit->terms[2].at, i, a2);
  store_real (fit->terms[3].at, i, m[3] - a0 * m[0] - a1 * m[1] - a2 * m[2]);
  if (is_weighted) {
    store_real (fit->terms[4].at, i,
        max_real (m[13] - a0 * m[10] - a1 * m[11] - a2 * m[12], splat (0)));
    store_real (fit->terms[5].at, i, max_real (m[13], splat (0)));
  }
}

__attribute__ ((nonnull)) static void
fit (GfPatchFit *patches, const float epsilons[3], GfFitKind kind, int radius,
    int rows)
{
  take_moments (patches, kind, radius, rows);
  for (int i = radius * W; i < (rows - radius) * W; i += LANES) {
    if (kind == GF_FIT_WEIGHTED)
      solve (TRUE, patches, epsilons, i);
    else
      solve (FALSE, patches, epsilons, i);
  }
  for (int k = 0; k < (kind == GF_FIT_WEIGHTED ? 6 : 4); k++)
    clear_border_rows (&patches->terms[k], radius, rows);
}

INLINE vreal
clamp_unit (vreal v)
{
  return min_real (max_real (v, splat (0)), splat (1));
}

static void
apply (GfPatchFit *fit, float contrast, float share, int rows)
{
  for (int i = 0; i < rows * W; i += LANES) {
    const vreal old = load_real (fit->target.at, i);
    vreal value = load_real (fit->terms[3].at, i) - 0.5f;

    for (int k = 0; k < 3; k++)
      value +=
          load_real (fit->terms[k].at, i) * load_real (fit->guide[k].at, i);
    store_real (fit->target.at, i,
        old + (clamp_unit (value * contrast + 0.5f) - old) * share);
  }
}

static void
harden (GfPatchFit *fit, const GfHardening *h, int rows)
{
  for (int i = 0; i < rows * W; i += LANES) {
    const vreal unexplained = load_real (fit->terms[4].at, i) /
        (load_real (fit->terms[5].at, i) + 1e-3f);
    const vreal hardness = h->most *
        clamp_unit ((unexplained - h->from) * (1 / (h->to - h->from)));
    const vreal contrast =
        h->soft_contrast + hardness * (h->hard_contrast - h->soft_contrast);

    for (int k = 0; k < 4; k++) {
      const vreal term = load_real (fit->terms[k].at, i);
      const float pivot = k < 3 ? 0 : 0.5f;

      store_real (fit->terms[k].at, i,
          pivot +
              contrast *
                  (term + hardness * (load_real (h->hard[k].at, i) - term) -
                      pivot));
    }
  }
}

INLINE vreal
bilinear (const float *at, float x, float y)
{
  const vreal a = load_real (at, 0), c = load_real (at, GF_CARRY_STRIDE);
  const vreal top = a + (load_real (at, 1) - a) * x;

  return top + (c + (load_real (at, GF_CARRY_STRIDE + 1) - c) * x - top) * y;
}

static void
carry (GfPatchCarry *c, float fraction_x, float fraction_y, float count,
    float tolerance)
{
  enum {
    SIDE = GF_CARRY_SIDE,
    STRIDE = GF_CARRY_STRIDE
  };
  float row[STRIDE], errors[SIDE + 2][SIDE];

  for (gssize y = 0; y < SIDE + 2; y++) {
    for (int x = 0; x < SIDE + 2; x += LANES)
      store_real (row, x,
          abs_real (load_real (c->luma + y * STRIDE, x) -
              bilinear (c->old_luma + y * STRIDE + x, fraction_x, fraction_y)));
    for (int x = 0; x < SIDE; x += LANES)
      store_real (errors[y], x, sum_around (row + x + 1, 1, 1));
  }
  for (int y = 0; y < SIDE; y++) {
    for (int x = 0, i = y * SIDE; x < SIDE; x += LANES, i += LANES) {
      const vreal error =
          (load_real (errors[y], x) + load_real (errors[y + 1], x) +
              load_real (errors[y + 2], x)) *
          (1 / (9 * tolerance));
      const vreal match = 1 / (1 + error * error);
      const vreal weight = (match * match) * (match * match) * count;
      const vreal value =
          bilinear (c->old_value + (gssize) (y + 1) * STRIDE + x + 1,
              fraction_x, fraction_y);

      store_real (c->sum, i, load_real (c->sum, i) + weight * value);
      store_real (c->weight, i, load_real (c->weight, i) + weight);
      store_real (c->match, i, max_real (load_real (c->match, i), match));
    }
  }
}

void
GF_INIT (patch) (GfDsp *dsp)
{
  dsp->patch = (GfPatchKernels){ is_flat, mean, fit, apply, harden, carry };
}
