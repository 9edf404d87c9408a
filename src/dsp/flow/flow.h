/* The kernels of optical flow, which src/flow calls. Grey is in floats, on the
 * scale of 8-bit code values, and motion is in pixels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/padded.h"

/* The side of the blocks that are matched, in pixels. */
#define GF_FLOW_BLOCK 8

/* A plane has a margin of this many elements on every side, into which it can
 * be mirrored. Rows also have room for whole SIMD vectors. */
#define GF_FLOW_MARGIN 8

/* The floats of working memory that downsampling needs for a row of @width. */
#define GF_FLOW_SPARE(width) ((gsize) (width) + 64)

typedef struct {
  GfPaddedPlane u, v;
} GfField;

/* The terms that variational refinement keeps for a pixel. Its equation is
 * motion = inverse * (constant + the sum of weight * neighbour's motion). */
enum {
  GF_TERM_MOTION = 0, /* u and v */
  GF_TERM_RIGHT = 2,  /* the smoothness weights; 0 across the border */
  GF_TERM_DOWN = 3,
  GF_TERM_INVERSE = 4,     /* uu, uv and vv */
  GF_TERM_CONSTANT = 7,    /* u and v */
  GF_TERM_SUM = 9,         /* of both frames' normalised gradients, x and y */
  GF_TERM_DIFFERENCE = 11, /* between those */
  GF_TERM_RELAXATION = 13, /* the factor of over-relaxation */
  GF_FLOW_TERMS = 14,
};

/* Row @y of a refinement, and its neighbours. For red-black ordering, a row
 * holds each term as two arrays, of its even and of its odd columns. They lie
 * @pitch floats apart, and start as zeros, as does a SIMD vector around each.
 */
typedef struct {
  float *above, *row, *below;
  gssize pitch;
  int y, width, height;
  gboolean is_coarse; /* the frame was halved more than once */
} GfFlowRows;

typedef struct {
  /* Writes row @y of a Gaussian pyramid's next level, times @gain. */
  void (*downsample) (
      float *out, const GfPaddedPlane *in, int y, float gain, float *spare);
  /* Writes row @y of a flow component at twice the size, bilinearly. With a
   * @threshold above 0, @out keeps the details of its own that are larger. */
  void (*upsample) (
      float *out, const GfPaddedPlane *in, int y, float threshold);
  /* Writes row @y of @to, warped bilinearly along @field. The border repeats.
   * An element holds four unsigned bytes if it @has_bytes, or else two signed
   * words. */
  void (*warp) (guint32 *out, const GfPaddedPlane *to, gboolean has_bytes,
      const GfField *field, int y);
  /* Writes the forward-backward check of row @y: 1 where @field leads to a
   * pixel from which @reverse leads back, to within @limit pixels, and 0
   * elsewhere. */
  void (*check) (guint8 *out, const GfField *field, const GfField *reverse,
      int y, float limit);

  /* Writes the features of row @y. A descriptor, for matching, has the
   * normalised gradients over 3x3 and 5x5 pixels in four bytes, and hardly
   * depends on the exposure. A gradient, for refinement, is normalised less,
   * and has two words. @energy comes with the largest squared difference
   * between adjacent pixels on the finer levels, and is raised to this level's
   * where that is larger. */
  void (*describe) (guint32 *descriptors, guint32 *gradients, float *energy,
      const GfPaddedPlane *grey, int y);
  /* Writes each pixel's sum of absolute differences (SAD), up to @limit. */
  void (*compare) (
      guint8 *costs, const guint32 *a, const guint32 *b, int limit, int width);
  /* Returns the SAD of a square of GF_FLOW_BLOCK pixels a side. */
  int (*block_sad) (const guint32 *a, const guint32 *b, gssize stride);

  /* Writes two bytes for each pixel: how alike in colour it is to the pixel on
   * its right, and to the one that lies @below bytes further. */
  void (*affinities) (
      guint16 *out, const guint8 *const rgb[3], gssize below, int width);
  /* Sets the row's motion, sums and differences, from both frames' gradients.
   */
  void (*load) (const GfFlowRows *rows, const GfField *field,
      const guint32 *from, const guint32 *warped);
  /* Sets the row's smoothness weights. The row below must be loaded. */
  void (*weigh) (const GfFlowRows *rows, const guint16 *affinities);
  /* Sets the row's other terms. The row above must have its weights. The data
   * term counts only where @visible is 1, and away from both frames' borders.
   */
  void (*linearize) (const GfFlowRows *rows, const guint8 *visible);
  /* Runs a step of over-relaxation on even columns, and then on odd ones. */
  void (*relax) (const GfFlowRows *rows);
  /* Copies the row's motion back to @field. */
  void (*store) (const GfFlowRows *rows, const GfField *field);
} GfFlowKernels;
