/* Classifies the colours of scribbles and rasterises the mouse's strokes, for
 * tracker.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "scribbles.h"

#include <string.h>

/* Colours whose channels all differ by up to this are one label, which allows
 * for rounding. */
#define SAME_COLOR 8

/* Red or blue must exceed the other channels by more than this, so that noisy
 * grey or rounded yellow is not taken for a scribble. */
#define MIN_DOMINANCE 32

/* The radius of the mouse's brush is the frame's longer side over this. */
#define BRUSH_DIVISOR 160

static const guint8 red_and_blue[2][3] = {
  [GF_FOREGROUND] = { 255, 0, 0 },
  [GF_BACKGROUND] = { 0, 0, 255 },
};

void
gf_scribbles_init (GfScribbles *scribbles, gboolean multi_label, int width,
    int height, GfArena *arena)
{
  scribbles->multi_label = multi_label;
  scribbles->n_labels = multi_label ? 0 : 2;
  memcpy (scribbles->colors, red_and_blue, sizeof red_and_blue);
  scribbles->marks = gf_plane_new (arena, width, height, 255);
}

/* Returns the label of @color, or GF_UNMARKED. If @may_add, a new colour gets a
 * new label. */
static int
label_of (GfScribbles *self, const guint8 color[3], gboolean may_add)
{
  int nearest = GF_UNMARKED, shortest = G_MAXINT;

  if (!self->multi_label)
    return color[0] > MAX (color[1], color[2]) + MIN_DOMINANCE ? GF_FOREGROUND
        : color[2] > MAX (color[0], color[1]) + MIN_DOMINANCE  ? GF_BACKGROUND
                                                               : GF_UNMARKED;

  for (int label = 0; label < self->n_labels; label++) {
    int distance = 0;

    for (int c = 0; c < 3; c++)
      distance = MAX (distance, ABS (color[c] - self->colors[label][c]));
    if (distance < shortest) {
      shortest = distance;
      nearest = label;
    }
  }
  if (shortest <= SAME_COLOR || !may_add)
    return nearest;
  if (self->n_labels == GF_MAX_LABELS) {
    self->overflowed = TRUE;
    return nearest;
  }
  memcpy (self->colors[self->n_labels], color, 3);
  return self->n_labels++;
}

/* Fills a rectangle, clipped to the plane. An empty one marks one pixel. */
static void
mark (const GfPlane *marks, int left, int top, int right, int bottom, int label)
{
  const int start = MAX (left, 0), end = MAX (right, left + 1);

  for (int y = MAX (top, 0); y < MIN (MAX (bottom, top + 1), marks->height);
       y++)
    memset ((guint8 *) gf_plane_row (marks, y) + start, label,
        MIN (end, marks->width) - start);
}

static int
greatest_sample (const GfPlane *plane)
{
  int greatest = 0;

  for (int y = 0; y < plane->height && greatest < 255; y++) {
    const guint8 *row = gf_plane_row (plane, y);

    for (gssize x = 0; x < plane->width; x++)
      greatest = MAX (greatest, row[x * plane->step]);
  }
  return greatest;
}

static gboolean
read_pixels (
    GfScribbles *self, const GfPlane rgba[4], int min_alpha, gboolean may_add)
{
  const GfPlane *marks = &self->marks;
  const int width = rgba->width, height = rgba->height;
  gboolean any = FALSE;

  for (int y = 0; y < height; y++) {
    const guint8 *alpha = gf_plane_row (&rgba[3], y);

    for (int x = 0; x < width; x++) {
      const int offset = x * rgba->step;
      guint8 color[3];

      if (alpha[offset] < min_alpha)
        continue;
      for (int c = 0; c < 3; c++)
        color[c] = ((guint8 *) gf_plane_row (&rgba[c], y))[offset];

      const int label = label_of (self, color, may_add);
      if (label == GF_UNMARKED)
        continue;
      mark (marks, x * marks->width / width, y * marks->height / height,
          (x + 1) * marks->width / width, (y + 1) * marks->height / height,
          label);
      any = TRUE;
    }
  }
  return any;
}

/* The soft edge of a stroke may have any mixed colour, so only the most opaque
 * pixels can add a label. Pixels of over half that opacity are marked. */
static gboolean
read_rgba (GfScribbles *self, const GfPlane rgba[4])
{
  const int solid = greatest_sample (&rgba[3]);

  if (solid == 0)
    return FALSE;
  if (self->multi_label)
    read_pixels (self, rgba, solid, TRUE);
  return read_pixels (self, rgba, solid / 2 + 1, FALSE);
}

static void
draw_line (GfScribbles *self, GfStrokePoint from, GfStrokePoint to)
{
  const GfPlane *marks = &self->marks;
  const int side = MAX (marks->width, marks->height);
  const int radius = side / BRUSH_DIVISOR;
  const int steps =
      1 + MAX (ABS (to.x - from.x), ABS (to.y - from.y)) * side / G_MAXUINT16;
  const int label = label_of (self, red_and_blue[to.label], TRUE);

  for (int i = 0; i <= steps; i++) {
    const int x = (from.x + (to.x - from.x) * i / steps) * marks->width >> 16;
    const int y = (from.y + (to.y - from.y) * i / steps) * marks->height >> 16;

    mark (marks, x - radius, y - radius, x + radius + 1, y + radius + 1, label);
  }
}

gboolean
gf_scribbles_read (
    GfScribbles *scribbles, const GfPlane rgba[4], const GfStrokes *strokes)
{
  const GfPlane *marks = &scribbles->marks;
  const guint64 oldest =
      strokes->count - MIN (strokes->count, GF_STROKE_POINTS - 1);

  mark (marks, 0, 0, marks->width, marks->height, GF_UNMARKED);

  gboolean any = rgba && read_rgba (scribbles, rgba);
  for (guint64 i = MAX (scribbles->points_drawn, oldest); i < strokes->count;
       i++) {
    const GfStrokePoint point = strokes->points[i % GF_STROKE_POINTS];

    draw_line (scribbles,
        point.joined ? strokes->points[(i - 1) % GF_STROKE_POINTS] : point,
        point);
    any = TRUE;
  }
  scribbles->points_drawn = strokes->count;
  return any;
}

static guint16
stroke_position (double fraction)
{
  return fraction > 0 ? (guint16) (MIN (fraction, 1) * G_MAXUINT16) : 0;
}

void
gf_strokes_add (GfStrokes *strokes, GfPen pen, int label, double x, double y)
{
  const int held =
      strokes->points[(strokes->count - 1) % GF_STROKE_POINTS].label;

  if (pen != GF_PEN_DOWN &&
      (!strokes->is_down || (pen == GF_PEN_UP && label != held)))
    return;
  strokes->points[strokes->count++ % GF_STROKE_POINTS] =
      (GfStrokePoint){ stroke_position (x), stroke_position (y),
        (guint8) (pen == GF_PEN_MOVE ? held : label), pen != GF_PEN_DOWN };
  strokes->is_down = pen != GF_PEN_UP;
}
