/* The box filter and the weighted guided filter of patch.h, compiled once for
 * each tier.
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
    vreal spread = splat (0);

    /* The last vector overlaps the one before. */
    for (int x = 0; width >= LANES && x < width; x += LANES)
      spread = max_real (spread,
          abs_real (load_real (row, MIN (x, width - LANES)) - first[0]));
    for (int x = 0; width < LANES && x < width; x++)
      spread = max_real (spread, abs_real (splat (row[x] - first[0])));
    if (any_lane (spread > 0))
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

/* Writes the box mean of @a, times @b and @c where they are not NULL. Running
 * sums go down the columns, and neighbours are added directly along the
 * rows. */
INLINE void
box_mean (int radius, GfPatch *out, const GfPatch *a, const GfPatch *b,
    const GfPatch *c, GfPatch *temp, int rows)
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
        store_real (temp->at, i - start, sums[k] * scale);
        sums[k] -= window[slot == 2 * radius ? 0 : slot + 1][k];
      }
    }
    slot = slot == 2 * radius ? 0 : slot + 1;
  }
  if (radius == 4) {
    /* Nine samples are three sums of three. The first pass works in place, and
     * stores each sum one sample left of its centre. */
    for (int i = start - LANES - 4; i < end + 4; i += LANES)
      store_real (temp->at, i, sum_around (temp->at + i + 1, 1, 1));
    for (int i = start; i < end; i += LANES)
      store_real (out->at, i, sum_around (temp->at + i - 1, 3, 1));
  } else {
    for (int i = start; i < end; i += LANES)
      store_real (out->at, i, sum_around (temp->at + i, 1, radius));
  }
}

/* This and the next function give the compiler constant arguments for which to
 * specialise box_mean(). */
INLINE void
mean_of_radius (int radius, GfPatch *out, const GfPatch *a, const GfPatch *b,
    const GfPatch *c, GfPatch *temp, int rows)
{
  if (c)
    box_mean (radius, out, a, b, c, temp, rows);
  else if (b)
    box_mean (radius, out, a, b, NULL, temp, rows);
  else
    box_mean (radius, out, a, NULL, NULL, temp, rows);
}

static void
mean_of_product (GfPatch *out, const GfPatch *const in[3], GfPatch *temp,
    int radius, int rows)
{
  if (radius == 1)
    mean_of_radius (1, out, in[0], in[1], in[2], temp, rows);
  else if (radius == 2)
    mean_of_radius (2, out, in[0], in[1], in[2], temp, rows);
  else if (radius == 4)
    mean_of_radius (4, out, in[0], in[1], in[2], temp, rows);
  else
    mean_of_radius (radius, out, in[0], in[1], in[2], temp, rows);
}

/* A running sum keeps the rounding error of every row that it has passed. So
 * that results do not depend on the order of the tiles, no row may hold what an
 * earlier tile left. */
static void
clear_border_rows (GfPatch *patch, int radius, int rows)
{
  memset (patch->at, 0, sizeof (float) * W * radius);
  memset (
      patch->at + (gssize) (rows - radius) * W, 0, sizeof (float) * W * radius);
}

static void
mean (GfPatch *out, const GfPatch *in, GfPatch *temp, int radius, int rows)
{
  mean_of_product (out, (const GfPatch *[3]){ in }, temp, radius, rows);
  clear_border_rows (out, radius, rows);
}

/* Moment k is the mean of the product of these two channels: 0 to 2 are the
 * guide, 3 is the target and 4 is a constant 1. */
static const int factors[GF_PATCH_MOMENTS][2] = { { 0, 4 }, { 1, 4 }, { 2, 4 },
  { 3, 4 }, { 0, 0 }, { 1, 0 }, { 1, 1 }, { 2, 0 }, { 2, 1 }, { 2, 2 },
  { 3, 0 }, { 3, 1 }, { 3, 2 }, { 3, 3 }, { 4, 4 } };

static void
compute_moments (GfPatchFit *fit, GfFitKind kind, int radius, int rows)
{
  const gboolean is_weighted = kind == GF_FIT_WEIGHTED;
  const GfPatch *channels[] = { &fit->guide[0], &fit->guide[1], &fit->guide[2],
    &fit->target, NULL };

  for (int k = 0; k < GF_PATCH_MOMENTS - (is_weighted ? 0 : 2); k++) {
    const GfPatch *in[] = { &fit->weight, channels[factors[k][0]],
      channels[factors[k][1]], NULL };

    if (kind != GF_FIT_SAME_GUIDE || factors[k][0] == 3)
      mean_of_product (
          &fit->moments[k], in + !is_weighted, &fit->temp, radius, rows);
  }
}

/* Solves the 3x3 normal equations for the vector at @i by LDL decomposition,
 * which stays accurate in floats when the channels are nearly dependent. These
 * moments are rounded, unlike the exact sums of the main guided filter, so each
 * pivot is clamped to its exact lower bound, the epsilon. */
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

  store_real (fit->model[0].at, i, a0);
  store_real (fit->model[1].at, i, a1);
  store_real (fit->model[2].at, i, a2);
  store_real (fit->model[3].at, i, m[3] - a0 * m[0] - a1 * m[1] - a2 * m[2]);
  if (is_weighted) {
    store_real (fit->model[4].at, i,
        max_real (m[13] - a0 * m[10] - a1 * m[11] - a2 * m[12], splat (0)));
    store_real (fit->model[5].at, i, max_real (m[13], splat (0)));
  }
}

__attribute__ ((nonnull)) static void
fit (GfPatchFit *patches, const float epsilons[3], GfFitKind kind, int radius,
    int rows)
{
  compute_moments (patches, kind, radius, rows);
  for (int i = radius * W; i < (rows - radius) * W; i += LANES) {
    if (kind == GF_FIT_WEIGHTED)
      solve (TRUE, patches, epsilons, i);
    else
      solve (FALSE, patches, epsilons, i);
  }
  for (int k = 0; k < (kind == GF_FIT_WEIGHTED ? 6 : 4); k++)
    clear_border_rows (&patches->model[k], radius, rows);
}

INLINE vreal
clamp_unit (vreal v)
{
  return min_real (max_real (v, splat (0)), splat (1));
}

static void
apply (GfPatchFit *fit, float contrast, float weight, int rows)
{
  for (int i = 0; i < rows * W; i += LANES) {
    const vreal old = load_real (fit->target.at, i);
    vreal value = load_real (fit->model[3].at, i) - 0.5f;

    for (int k = 0; k < 3; k++)
      value +=
          load_real (fit->model[k].at, i) * load_real (fit->guide[k].at, i);
    store_real (fit->target.at, i,
        old + (clamp_unit (value * contrast + 0.5f) - old) * weight);
  }
}

static void
blend_models (GfPatchFit *fit, const GfModelBlend *blend, int rows)
{
  for (int i = 0; i < rows * W; i += LANES) {
    const vreal residual = load_real (fit->model[4].at, i) /
        (load_real (fit->model[5].at, i) + 1e-3f);
    const vreal hardness = blend->max_weight *
        clamp_unit ((residual - blend->from) * (1 / (blend->to - blend->from)));
    const vreal contrast = blend->soft_contrast +
        hardness * (blend->hard_contrast - blend->soft_contrast);

    for (int k = 0; k < 4; k++) {
      const vreal term = load_real (fit->model[k].at, i);
      const float pivot = k < 3 ? 0 : 0.5f;
      const vreal hard_term = load_real (blend->hard_model[k].at, i);

      store_real (fit->model[k].at, i,
          pivot + contrast * (term + hardness * (hard_term - term) - pivot));
    }
  }
}

void
GF_INIT (patch) (GfDsp *dsp)
{
  dsp->patch = (GfPatchKernels){ is_flat, mean, fit, apply, blend_models };
}
