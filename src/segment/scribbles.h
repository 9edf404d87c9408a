/* Turns what the user drew, in a picture or with the mouse, into labels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

#define GF_MAX_LABELS 32

/* The labels of red and blue, and the value of a pixel that has none. */
#define GF_FOREGROUND 0
#define GF_BACKGROUND 1
#define GF_UNMARKED 0xff

/* More than anyone draws between two frames, even in a pause. */
#define GF_STROKE_POINTS 4096

typedef struct {
  guint16 x, y; /* across the picture, from 0 to G_MAXUINT16 */
  guint8 label;
  guint8 joined; /* by a line to the point before */
} GfStrokePoint;

typedef struct {
  GfStrokePoint points[GF_STROKE_POINTS]; /* a ring */
  guint64 count;
  gboolean is_down; /* with the label of the last point */
} GfStrokes;

typedef enum {
  GF_PEN_DOWN,
  GF_PEN_MOVE,
  GF_PEN_UP,
} GfPen;

/* Follows a pointer at @x, @y, from 0 to 1 across the picture. A move has the
 * label of its stroke, and only that label lifts the pen. */
void gf_strokes_add (
    GfStrokes *strokes, GfPen pen, int label, double x, double y);

typedef struct {
  gboolean any_color; /* if not, there is only foreground and background */
  int n_labels;
  guint8 colors[GF_MAX_LABELS][3];
  gboolean overflowed; /* a colour had to share a label */
  guint64 points_drawn;
  GfPlane marks; /* bytes: the labels drawn on the current frame */
} GfScribbles;

void gf_scribbles_init (GfScribbles *scribbles, gboolean any_color, int width,
    int height, GfArena *arena);

static inline int
gf_scribbles_max_labels (const GfScribbles *scribbles)
{
  return scribbles->any_color ? GF_MAX_LABELS : 2;
}

/* Replaces the marks with those of @picture, which is 8-bit RGBA of any size or
 * NULL, and of the points not yet drawn. Returns whether there are any. */
gboolean gf_scribbles_read (
    GfScribbles *scribbles, const GfPlane picture[4], const GfStrokes *strokes);
