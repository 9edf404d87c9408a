/* Kernels of the weighted guided filter on patches, which are small rectangles
 * of floats that stay in the cache. src/joint calls them. A result is undefined
 * where its window reaches over the patch's border.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

#define GF_PATCH_WIDTH 48
#define GF_PATCH_HEIGHT 48
#define GF_PATCH_SIZE (GF_PATCH_WIDTH * GF_PATCH_HEIGHT)
#define GF_PATCH_MAX_RADIUS 8

typedef struct {
  float at[GF_PATCH_SIZE];
} GfPatch;

/* The means of the guide's three channels and the target, of their ten
 * products, and of the weight. */
#define GF_PATCH_MOMENTS 15

/* The state of a guided filter of @target under a guide of three channels. */
typedef struct {
  GfPatch guide[3], target, weight;
  /* The linear model's three slopes and its offset. A weighted fit adds the
   * residual variance of the target, and then its total variance. */
  GfPatch model[6];
  GfPatch moments[GF_PATCH_MOMENTS], temp;
} GfPatchFit;

typedef enum {
  GF_FIT_UNWEIGHTED,
  GF_FIT_SAME_GUIDE, /* unweighted, with the guide's moments of the last fit */
  GF_FIT_WEIGHTED,
} GfFitKind;

/* How a soft matte's model is blended with that of a hard edge. The edge's
 * weight rises from 0 to @max_weight as the ratio of residual to total variance
 * goes @from one value @to another. The contrast is blended by the same weight.
 */
typedef struct {
  const GfPatch *hard_model; /* three slopes and an offset */
  float from, to, max_weight;
  float soft_contrast, hard_contrast;
} GfModelBlend;

/* Each kernel works on the first @rows of its patches. A contrast is a gain
 * about the value 0.5. */
typedef struct {
  /* Returns whether a rectangle anywhere in memory holds a single value. */
  gboolean (*is_flat) (
      const float *first, gssize stride, int width, int height);
  /* Writes box means to rows @radius up to @rows - @radius, and zeros to the
   * others. @out may be @in. */
  void (*mean) (
      GfPatch *out, const GfPatch *in, GfPatch *temp, int radius, int rows);
  /* Fits the model of each window, for the same rows. Each channel of the guide
   * has its own epsilon. */
  void (*fit) (GfPatchFit *fit, const float epsilons[3], GfFitKind kind,
      int radius, int rows);
  /* Applies the model to the guide, raises the contrast, and clamps to 0..1.
   * The result is mixed into the target with @weight. */
  void (*apply) (GfPatchFit *fit, float contrast, float weight, int rows);
  /* Blends the model of a weighted fit in place. */
  void (*blend_models) (GfPatchFit *fit, const GfModelBlend *blend, int rows);
} GfPatchKernels;
