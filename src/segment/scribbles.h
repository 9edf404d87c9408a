/* Turns the user's scribbles, from an RGBA frame or from the mouse, into a
 * plane of labels for tracker.c. The element records the mouse's strokes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

#define GF_MAX_LABELS 32

/* The labels of red and blue, and the value of a pixel that has none. */
#define GF_FOREGROUND 0
#define GF_BACKGROUND 1
#define GF_UNMARKED 0xff

/* This is more points than anyone draws between two frames, even in a pause. */
#define GF_STROKE_POINTS 4096

typedef struct {
  guint16 x, y; /* across the frame, from 0 to G_MAXUINT16 */
  guint8 label;
  guint8 joined; /* by a line to the point before */
} GfStrokePoint;

typedef struct {
  GfStrokePoint points[GF_STROKE_POINTS]; /* a ring buffer */
  guint64 count;
  gboolean is_down; /* a stroke is under way, with the last point's label */
} GfStrokes;

typedef enum {
  GF_PEN_DOWN,
  GF_PEN_MOVE,
  GF_PEN_UP,
} GfPen;

/* Records the pointer at @x, @y, which go from 0 to 1 across the frame. A move
 * takes the label of its stroke, and only that label ends the stroke. */
void gf_strokes_add (
    GfStrokes *strokes, GfPen pen, int label, double x, double y);

typedef struct {
  /* In multi-label mode each scribble colour is a label. Otherwise there is
   * only foreground and background. */
  gboolean multi_label;
  int n_labels;
  guint8 colors[GF_MAX_LABELS][3];
  gboolean overflowed; /* a colour had to share a label */
  guint64 points_drawn;
  GfPlane marks; /* bytes: the labels scribbled on the current frame */
} GfScribbles;

/* Prepares for marks of this size. */
void gf_scribbles_init (GfScribbles *scribbles, gboolean multi_label, int width,
    int height, GfArena *arena);

/* Returns the number of labels that there can ever be. */
static inline int
gf_scribbles_max_labels (const GfScribbles *scribbles)
{
  return scribbles->multi_label ? GF_MAX_LABELS : 2;
}

/* Replaces the marks by those of @rgba, which has 8 bits and any size or is
 * NULL, and of the stroke points that are new. Returns whether there are any.
 */
gboolean gf_scribbles_read (
    GfScribbles *scribbles, const GfPlane rgba[4], const GfStrokes *strokes);

/* Returns sample @x, @y of a plane of bytes. */
static inline int
gf_byte_at (const GfPlane *plane, int x, int y)
{
  return plane->data[y * plane->stride + x];
}
