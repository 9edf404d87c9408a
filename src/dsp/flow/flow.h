/* The kernels of optical flow, which src/flow calls. A pixel's descriptor is
 * four bytes in one word, so that one load fetches all that frames are compared
 * by. Motion is in pixels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/padded.h"

#define GF_FLOW_BLOCK 8

/* The elements on every side of a plane that can repeat its border. Rows also
 * have room for whole vectors. */
#define GF_FLOW_MARGIN 8

typedef struct {
  GfPaddedPlane u, v;
} GfField;

/* The linear equations of a step of variational refinement. At each pixel,
 * motion = inverse * (constant + the sum of weight * neighbour's motion). */
typedef struct {
  GfPaddedPlane right, down; /* smoothness weights; 0 across the border */
  GfPaddedPlane inverse[3];  /* uu, uv and vv */
  GfPaddedPlane constant[2];
} GfFlowSystem;

typedef struct {
  /* Writes the normalised gradients over 3x3 and 5x5 pixels, which do not
   * depend on the exposure. @grey is in code values. */
  void (*describe) (guint32 *out, const GfPaddedPlane *grey, int y);
  /* Writes row @y of @to, warped bilinearly along @field. The border repeats.
   */
  void (*warp) (
      guint32 *out, const GfPaddedPlane *to, const GfField *field, int y);
  /* Writes each pixel's sum of absolute differences (SAD), up to @limit. */
  void (*compare) (
      guint8 *costs, const guint32 *a, const guint32 *b, int limit, int width);
  /* Returns the SAD of a square of GF_FLOW_BLOCK pixels a side. */
  int (*block_sad) (const guint32 *a, const guint32 *b, gssize stride);

  /* Sets the smoothness weights from the colours of row @y and the next. */
  void (*weigh) (const GfFlowSystem *system, const GfField *field,
      const guint8 *const rgb[3], gssize below, int y);
  /* Sets the rest of the system. The data term counts only where @visible. */
  void (*linearize) (const GfFlowSystem *system, const GfField *field,
      const GfPaddedPlane *from, const GfPaddedPlane *warped,
      const guint8 *visible, int y);
  /* Runs one step of over-relaxation, on even columns and then on odd ones.
   * @spare is two rows, with the field's stride and margin. */
  void (*relax) (
      const GfFlowSystem *system, const GfField *field, float *spare, int y);
} GfFlowKernels;
