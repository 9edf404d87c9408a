/* One size of the pyramid that flow is found on: both frames at that size, and
 * the motion each way.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <math.h>

#include "cost/volume.h"
#include "dsp/dsp.h"

/* The side of the squares that share a block match and a motion model. */
#define GF_CELL 4

typedef struct {
  GfRgb rgb;
  GfPaddedPlane descriptors;
  /* For each cell, the least cost of its block against itself, two pixels off.
   * It is low for a flat area or a straight edge, which fit in many places. */
  guint16 *contrasts;
} GfFlowView;

typedef struct {
  gint16 u, v; /* whole pixels */
  int cost;
} GfCellMatch;

/* The motion from one frame to the other. */
typedef struct GfDirection {
  struct GfLevel *level;
  const struct GfDirection *reverse;
  const GfFlowView *from, *to;
  GfField field;
  GfCellMatch *matches; /* for each cell */
  GfPlane visible;      /* bytes: 1 where the reverse field leads back */
} GfDirection;

typedef struct GfLevel {
  int index;                     /* the frame was halved so many times */
  const struct GfLevel *coarser; /* or NULL */
  int width, height;
  int columns, rows; /* of cells */
  int range;         /* of motion along each axis, in this level's pixels */
  GfFlowView views[2];
  GfDirection forward, backward;

  guint8 *found; /* for each cell: whether its forward motion is sure */

  /* Working memory, for one direction at a time. */
  GfPaddedPlane
      warped; /* the other frame's descriptors, moved back along the field */
  GfPlane costs, labels;
  GfVolume volume;
  GfFlowSystem system;
  guint8 *distinct; /* for each cell, how far its match stands out, up to 255 */
  struct GfCellModel *models;
} GfLevel;

/* The first descriptor of the block that has this cell in its middle. */
static inline const guint32 *
gf_cell_block (const GfPaddedPlane *sheet, int column, int row)
{
  const int rim = (GF_FLOW_BLOCK - GF_CELL) / 2;

  return gf_u32_row (sheet, row * GF_CELL - rim) + (column * GF_CELL - rim);
}

static inline int
gf_nearest (float value)
{
  return (int) (value + copysignf (0.5f, value));
}

static inline gboolean
gf_level_contains (const GfLevel *level, int x, int y)
{
  return x >= 0 && x < level->width && y >= 0 && y < level->height;
}

/* The cell that holds a pixel, or else the nearest. */
static inline int
gf_cell_at (const GfLevel *level, int x, int y)
{
  return CLAMP (y, 0, level->height - 1) / GF_CELL * level->columns +
      CLAMP (x, 0, level->width - 1) / GF_CELL;
}

typedef struct {
  float u, v;
} GfShift;

/* The motion at a pixel, or else at the nearest. */
static inline GfShift
gf_field_at (const GfField *field, int x, int y)
{
  x = CLAMP (x, 0, field->u.width - 1);
  y = CLAMP (y, 0, field->u.height - 1);
  return (GfShift){ gf_float_row (&field->u, y)[x],
    gf_float_row (&field->v, y)[x] };
}

static inline int
gf_cell_middle (int index)
{
  return index * GF_CELL + GF_CELL / 2;
}

/* Of zeros. */
GfPaddedPlane gf_sheet_new (GfArena *arena, int width, int height);

void gf_level_init (GfLevel *level, int index, int max_motion, GfFilter *filter,
    GfArena *arena);

/* Makes the descriptors of view @slot from its colours. That frame becomes the
 * later one. */
void gf_level_take_frame (GfLevel *level, int slot, GfWorkers *workers);

/* Starts both fields from those of the coarser level, or from rest. */
void gf_level_start (GfLevel *level, GfWorkers *workers);

/* Sets the level's warped descriptors. */
void gf_direction_warp (GfDirection *direction, GfWorkers *workers);
