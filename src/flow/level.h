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

typedef struct {
  GfRgb rgb;
  GfPaddedPlane descriptors;
  /* For each cell, the least SAD between its block and the same frame two
   * pixels away. It is low for a flat area or a straight edge, where matches
   * are ambiguous. */
  guint16 *contrasts;
} GfFlowFrame;

typedef struct {
  gint16 u, v; /* whole pixels */
  int cost;
} GfCellMatch;

/* The motion from one frame to the other. */
typedef struct GfDirection {
  struct GfLevel *level;
  const struct GfDirection *reverse;
  const GfFlowFrame *from, *to;
  GfField field;
  GfCellMatch *matches; /* for each cell */
  GfPlane visible;      /* bytes: 1 where the forward-backward check holds */
} GfDirection;

typedef struct GfLevel {
  int index;                     /* the frame was halved so many times */
  const struct GfLevel *coarser; /* or NULL */
  int width, height;
  int columns, rows; /* of cells */
  int range;         /* of motion along each axis, in this level's pixels */
  GfFlowFrame frames[2];
  GfDirection forward, backward;

  guint8 *reliable; /* for each cell: whether its forward flow is trusted */

  /* Working memory, for one direction at a time. */
  GfPaddedPlane
      warped; /* the other frame's descriptors, moved back along the field */
  GfPlane costs, labels;
  GfVolume volume;
  GfFlowSystem system;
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

static inline gboolean
gf_level_contains (const GfLevel *level, int x, int y)
{
  return x >= 0 && x < level->width && y >= 0 && y < level->height;
}

/* Returns the index of the cell that holds a pixel, or of the nearest. */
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

/* Allocates a plane of 32-bit zeros with a margin of GF_FLOW_MARGIN. */
GfPaddedPlane gf_flow_plane_new (GfArena *arena, int width, int height);

void gf_level_init (GfLevel *level, int index, int max_motion, GfFilter *filter,
    GfArena *arena);

/* Computes the descriptors of frame @slot from its colours, and makes it the
 * later frame. */
void gf_level_add_frame (GfLevel *level, int slot, GfWorkers *workers);

/* Starts both fields from those of the coarser level, or from rest. */
void gf_level_start (GfLevel *level, GfWorkers *workers);

/* Warps the target frame's descriptors along the field, into level->warped. */
void gf_direction_warp (GfDirection *direction, GfWorkers *workers);
