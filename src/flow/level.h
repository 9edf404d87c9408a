/* One level of the image pyramid of optical flow: both frames at that size, and
 * the flow field in each direction. Every step of steps.h works on one.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <math.h>

#include "cost/volume.h"
#include "dsp/dsp.h"

/* A cell is a square of this many pixels a side, which shares a block match and
 * an affine motion model. */
#define GF_CELL 4

/* A pixel's cost is truncated here, at about that of unrelated pixels. */
#define GF_MAX_COST 200

/* A frame's features. The kernels describe() and affinities() define them. */
typedef struct {
  GfRgb rgb;
  GfPaddedPlane descriptors, gradients;
  GfPlane affinities;
  /* A cell's contrast is the least SAD between its block and a copy shifted by
   * two pixels, along an axis or a diagonal. It is low for a flat area or a
   * straight edge, where matches are ambiguous. */
  guint16 *contrasts;
} GfFlowFrame;

#define GF_NOT_SEARCHED (-1)

typedef struct {
  gint16 u, v; /* whole pixels */
  int cost;    /* GF_NOT_SEARCHED if the vector is just the field's */
} GfCellMatch;

/* The motion from one frame to the other. */
typedef struct GfDirection {
  struct GfLevel *level;
  const struct GfDirection *reverse;
  const GfFlowFrame *from, *to;
  GfField field;
  GfCellMatch *matches; /* for each cell */
  GfPlane visible;      /* bytes: 1 where the forward-backward check holds */
  GfPlane costs;        /* bytes: each pixel's SAD along the field */
  guint16 *cell_costs;  /* each cell's block's SAD along the field */
} GfDirection;

typedef struct GfLevel {
  int index; /* the frame was halved this many times */
  /* This is 0 for the finest level on which flow is estimated, and counts up
   * from there. Where it is negative, the forward flow is only upsampled. */
  int rank;
  const struct GfLevel *finer, *coarser; /* or NULL */
  int width, height;
  int columns, rows; /* of cells */
  int range;         /* of motion along each axis, in this level's pixels */
  GfFlowFrame frames[2];
  GfDirection forward, backward;

  guint8 *reliable; /* for each cell: whether its forward flow is trusted */

  /* Working memory, for one frame or one direction at a time. */
  GfPaddedPlane grey, energy; /* see the kernel describe() */
  GfPaddedPlane warped;       /* the other frame's descriptors */
  GfPlane labels;
  GfVolume volume;
  guint8 *uniqueness; /* for each cell, from 0 to 255: see check.c */
  struct GfCellModel *models;
} GfLevel;

/* Returns the first descriptor of the block that is centred on a cell. */
static inline const guint32 *
gf_cell_block (const GfPaddedPlane *plane, int column, int row)
{
  const int margin = (GF_FLOW_BLOCK - GF_CELL) / 2;

  return gf_u32_row (plane, row * GF_CELL - margin) +
      (column * GF_CELL - margin);
}

static inline int
gf_round (float value)
{
  return (int) (value + copysignf (0.5f, value));
}

/* Returns the index of the cell that holds a pixel, or of the nearest cell. */
static inline int
gf_cell_at (const GfLevel *level, int x, int y)
{
  return CLAMP (y, 0, level->height - 1) / GF_CELL * level->columns +
      CLAMP (x, 0, level->width - 1) / GF_CELL;
}

typedef struct {
  float u, v;
} GfFlowVector;

/* Returns the vector at a pixel, or at the nearest one inside the field. */
static inline GfFlowVector
gf_field_at (const GfField *field, int x, int y)
{
  x = CLAMP (x, 0, field->u.width - 1);
  y = CLAMP (y, 0, field->u.height - 1);
  return (GfFlowVector){ gf_float_row (&field->u, y)[x],
    gf_float_row (&field->v, y)[x] };
}

static inline int
gf_cell_center (int index)
{
  return index * GF_CELL + GF_CELL / 2;
}

/* Allocates the memory of a level whose size and rank are set. */
void gf_level_init (GfLevel *level, GfFilter *filter, GfArena *arena);

/* Computes the features of frame @slot, and makes it the later frame. Level 0
 * must already hold the frame's colours, and the levels go from fine to coarse.
 */
void gf_level_add_frame (GfLevel *level, int slot, GfWorkers *workers);

/* Sets the costs of the pixels and the cells along the field. */
void gf_direction_measure (GfDirection *direction, GfWorkers *workers);

/* Mirrors a field into its margin. */
void gf_field_pad (const GfField *field);
