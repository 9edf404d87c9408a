/* Kernels on patches: small rectangles of floats that stay in the cache.
 * Results within a window's reach of a patch's border mean nothing.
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

/* Channels of a fit, and the sums of their products. */
#define GF_PATCH_MOMENTS 15

/* A weighted guided filter of @target under three channels. */
typedef struct {
  GfPatch guide[3], target, weight;
  /* The three slopes and the offset; then the variance of the target that
   * they leave unexplained, and all of it. */
  GfPatch terms[6];
  GfPatch moments[GF_PATCH_MOMENTS], spare;
} GfPatchFit;

typedef enum {
  GF_FIT_PLAIN, /* with weights of 1, and without the variances */
  GF_FIT_AGAIN, /* the same, of a new target under the last fit's guide */
  GF_FIT_WEIGHTED,
} GfFitKind;

/* Moves a weighted fit's terms towards others, by up to @most, as the share of
 * the variance that it leaves unexplained rises @from one value @to another.
 * The result is stretched about a half. */
typedef struct {
  const GfPatch *hard; /* four */
  float from, to, most;
  float soft_contrast, hard_contrast;
} GfHardening;

#define GF_CARRY_SIDE 16
#define GF_CARRY_STRIDE 48

/* One vector's share of a square of GF_CARRY_SIDE, which starts at row and
 * column 1 of the inputs. The outputs have no border. */
typedef struct {
  float luma[(GF_CARRY_SIDE + 3) * GF_CARRY_STRIDE];
  float old_luma[(GF_CARRY_SIDE + 3) * GF_CARRY_STRIDE];
  float old_value[(GF_CARRY_SIDE + 3) * GF_CARRY_STRIDE];
  float sum[GF_CARRY_SIDE * GF_CARRY_SIDE];
  float weight[GF_CARRY_SIDE * GF_CARRY_SIDE];
  float match[GF_CARRY_SIDE * GF_CARRY_SIDE];
} GfPatchCarry;

typedef struct {
  /* Whether a rectangle anywhere in memory holds one value. */
  gboolean (*is_flat) (
      const float *first, gssize stride, int width, int height);
  /* Box means, for rows @radius to @rows - @radius. @out may be @in. */
  void (*mean) (
      GfPatch *out, const GfPatch *in, GfPatch *spare, int radius, int rows);
  /* The terms of each window, for the same rows. */
  void (*fit) (GfPatchFit *fit, const float epsilons[3], GfFitKind kind,
      int radius, int rows);
  /* Moves the target by @share towards the terms' result, which is stretched
   * about a half and limited to 0..1. */
  void (*apply) (GfPatchFit *fit, float contrast, float share, int rows);
  void (*harden) (GfPatchFit *fit, const GfHardening *hardening, int rows);
  /* Adds the old values at a fraction of a sample, weighted by @count and by
   * how well the luma matches there. @tolerance halves the match. */
  void (*carry) (GfPatchCarry *carry, float fraction_x, float fraction_y,
      float count, float tolerance);
} GfPatchKernels;
