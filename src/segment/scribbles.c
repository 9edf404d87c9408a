/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "scribbles.h"

#include <string.h>

/* Colours this near in every channel are one, as after a rounding. */
#define SAME_COLOR 8

/* Red or blue must lead the other channels by more than this, so that noise
 * does not make a scribble of grey, nor a rounding one of yellow. */
#define LEAST_LEAD 32

/* The mouse's brush reaches this share of the longer side, each way. */
#define BRUSH_SHARE 160

static const guint8 red_and_blue[2][3] = {
  [GF_FOREGROUND] = { 255, 0, 0 },
  [GF_BACKGROUND] = { 0, 0, 255 },
};

void
gf_scribbles_init (GfScribbles *scribbles, gboolean any_color, int width,
    int height, GfArena *arena)
{
  scribbles->any_color = any_color;
  scribbles->n_labels = any_color ? 0 : 2;
  memcpy (scribbles->colors, red_and_blue, sizeof red_and_blue);
  scribbles->marks = gf_plane_new (arena, width, height, 255);
}

static int
label_of (GfScribbles *self, const guint8 color[3], gboolean may_add)
{
  int nearest = GF_UNMARKED, least = G_MAXINT;

  if (!self->any_color)
    return color[0] > MAX (color[1], color[2]) + LEAST_LEAD ? GF_FOREGROUND
        : color[2] > MAX (color[0], color[1]) + LEAST_LEAD  ? GF_BACKGROUND
                                                            : GF_UNMARKED;

  for (int label = 0; label < self->n_labels; label++) {
    int distance = 0;

    for (int c = 0; c < 3; c++)
      distance = MAX (distance, ABS (color[c] - self->colors[label][c]));
    if (distance < least) {
      least = distance;
      nearest = label;
    }
  }
  if (least <= SAME_COLOR || !may_add)
    return nearest;
  if (self->n_labels == GF_MAX_LABELS) {
    self->overflowed = TRUE;
    return nearest;
  }
  memcpy (self->colors[self->n_labels], color, 3);
  return self->n_labels++;
}

/* Marks at least one pixel of what is given, as far as that is inside. */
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
  int most = 0;

  for (int y = 0; y < plane->height && most < 255; y++) {
    const guint8 *row = gf_plane_row (plane, y);

    for (gssize x = 0; x < plane->width; x++)
      most = MAX (most, row[x * plane->step]);
  }
  return most;
}

static gboolean
read_pixels (GfScribbles *self, const GfPlane picture[4], int least_alpha,
    gboolean may_add)
{
  const GfPlane *marks = &self->marks;
  const int width = picture->width, height = picture->height;
  gboolean any = FALSE;

  for (int y = 0; y < height; y++) {
    const guint8 *alpha = gf_plane_row (&picture[3], y);

    for (int x = 0; x < width; x++) {
      const int offset = x * picture->step;
      guint8 color[3];

      if (alpha[offset] < least_alpha)
        continue;
      for (int c = 0; c < 3; c++)
        color[c] = ((guint8 *) gf_plane_row (&picture[c], y))[offset];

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

/* The soft rim of a stroke may be of any mixed colour, so it starts no label.
 */
static gboolean
read_picture (GfScribbles *self, const GfPlane picture[4])
{
  const int solid = greatest_sample (&picture[3]);

  if (solid == 0)
    return FALSE;
  if (self->any_color)
    read_pixels (self, picture, solid, TRUE);
  return read_pixels (self, picture, solid / 2 + 1, FALSE);
}

static void
draw_line (GfScribbles *self, GfStrokePoint from, GfStrokePoint to)
{
  const GfPlane *marks = &self->marks;
  const int side = MAX (marks->width, marks->height);
  const int reach = side / BRUSH_SHARE;
  const int steps =
      1 + MAX (ABS (to.x - from.x), ABS (to.y - from.y)) * side / G_MAXUINT16;
  const int label = label_of (self, red_and_blue[to.label], TRUE);

  for (int i = 0; i <= steps; i++) {
    const int x = (from.x + (to.x - from.x) * i / steps) * marks->width >> 16;
    const int y = (from.y + (to.y - from.y) * i / steps) * marks->height >> 16;

    mark (marks, x - reach, y - reach, x + reach + 1, y + reach + 1, label);
  }
}

gboolean
gf_scribbles_read (
    GfScribbles *scribbles, const GfPlane picture[4], const GfStrokes *strokes)
{
  const GfPlane *marks = &scribbles->marks;
  const guint64 oldest =
      strokes->count - MIN (strokes->count, GF_STROKE_POINTS - 1);

  mark (marks, 0, 0, marks->width, marks->height, GF_UNMARKED);

  gboolean any = picture && read_picture (scribbles, picture);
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
stroke_position (double share)
{
  return share > 0 ? (guint16) (MIN (share, 1) * G_MAXUINT16) : 0;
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
