/* Kernels of optical flow. A pixel's descriptor is four bytes in one word, so
 * that one load fetches all that pictures are compared by. Motion is in pixels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/padded.h"

#define GF_FLOW_BLOCK 8

/* Elements on every side of a sheet that can repeat its border. Rows also have
 * room for whole vectors. */
#define GF_SHEET_MARGIN 8

typedef struct {
  GfPaddedPlane u, v;
} GfField;

/* The linear equations of a step of variational refinement. At each pixel,
 * motion = inverse * (constant + the sum of link * neighbour's motion). */
typedef struct {
  GfPaddedPlane right, down; /* the links; 0 for those that leave the picture */
  GfPaddedPlane inverse[3];  /* uu, uv and vv */
  GfPaddedPlane constant[2];
} GfFlowSystem;

typedef struct {
  /* The direction of the gradient over 3x3 pixels and over 5x5, each shortened
   * where it is faint. That makes it the same under any exposure. @grey is in
   * code values. */
  void (*describe) (guint32 *out, const GfPaddedPlane *grey, int y);
  /* Row @y of @to as seen through @field. Outside, the border repeats. */
  void (*warp) (
      guint32 *out, const GfPaddedPlane *to, const GfField *field, int y);
  /* The summed absolute differences of each pixel, up to @most. */
  void (*compare) (
      guint8 *costs, const guint32 *a, const guint32 *b, int most, int width);
  /* And of a square of GF_FLOW_BLOCK, with no limit. */
  int (*distance) (const guint32 *a, const guint32 *b, gssize stride);

  /* Sets the links, from the colours of row @y and the one below. */
  void (*link) (const GfFlowSystem *system, const GfField *field,
      const guint8 *const rgb[3], gssize below, int y);
  /* Sets the rest. Descriptors count only where @visible is not 0. */
  void (*linearize) (const GfFlowSystem *system, const GfField *field,
      const GfPaddedPlane *from, const GfPaddedPlane *warped,
      const guint8 *visible, int y);
  /* One step of over-relaxation, on even columns and then on odd ones. @spare
   * is two rows, with the field's stride and margin. */
  void (*relax) (
      const GfFlowSystem *system, const GfField *field, float *spare, int y);
} GfFlowKernels;
