/* Chooses the keyframes of tracker.c, and follows the foreground's translation
 * since they were taken.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "keyframes.h"

#include <math.h>
#include <string.h>

#include "scribbles.h"

/* The keyframe in use is one to two intervals of this many frames old. It is
 * older if the foreground has since had less than the fraction below of its
 * usual area. */
#define INTERVAL 3
#define MIN_VISIBLE 0.85f

/* The weight of the newest frame in the usual area. */
#define AREA_LEARNING_RATE 0.1f

/* The median clamps the components of vectors to this. */
#define MAX_VECTOR (128 * GF_SUBPIXELS)

void
gf_keyframes_init (GfKeyframes *self, int width, int height, GfArena *arena)
{
  for (int i = 0; i < 2; i++) {
    GfKeyframe *key = i ? &self->next : &self->used;

    gf_rgb_init (&key->rgb, arena, width, height);
    key->labels = gf_plane_new (arena, width, height, 255);
  }
}

static void
store (GfKeyframe *key, const GfRgb *frame, const GfPlane *labels)
{
  const gsize size = labels->stride * labels->height;

  for (int c = 0; c < 3; c++)
    memcpy (key->rgb.planes[c].data, frame->planes[c].data, size);
  memcpy (key->labels.data, labels->data, size);
  key->shift[0] = key->shift[1] = 0;
}

static int
foreground_area (const GfPlane *labels)
{
  int area = 0;

  for (int y = 0; y < labels->height; y++) {
    const guint8 *row = gf_plane_row (labels, y);

    for (int x = 0; x < labels->width; x++)
      area += row[x] == GF_FOREGROUND;
  }
  return area;
}

void
gf_keyframes_restart (
    GfKeyframes *self, const GfRgb *frame, const GfPlane *labels)
{
  store (&self->used, frame, labels);
  store (&self->next, frame, labels);
  self->age = 0;
  self->usual_area = (float) foreground_area (labels);
  self->has_vector = FALSE;
}

static int
foreground_median (const GfPlane *component, const GfPlane *labels, int area)
{
  int counts[2 * MAX_VECTOR + 1] = { 0 };
  int median = 0;

  for (int y = 0; y < labels->height; y++) {
    const guint8 *row = gf_plane_row (labels, y);
    const gint16 *values = gf_plane_row (component, y);

    for (int x = 0; x < labels->width; x++) {
      if (row[x] == GF_FOREGROUND)
        counts[MAX_VECTOR + CLAMP (values[x], -MAX_VECTOR, MAX_VECTOR)]++;
    }
  }
  for (int seen = counts[0]; 2 * seen < area;)
    seen += counts[++median];
  return median - MAX_VECTOR;
}

/* The less of the object is visible, the more it keeps its previous
 * velocity. */
void
gf_keyframes_advance (
    GfKeyframes *self, const GfBackflow *flow, const GfPlane *predicted)
{
  const int area = foreground_area (predicted);
  const float seen = (float) area / MAX (self->usual_area, 1);
  const float weight = self->has_vector ? MIN (seen * seen, 1) : 1;

  for (int i = 0; i < 2; i++) {
    const int median = area > 0
        ? foreground_median (i ? &flow->v : &flow->u, predicted, area)
        : 0;

    self->vector[i] = weight * (float) median + (1 - weight) * self->vector[i];
    self->used.shift[i] += self->vector[i];
    self->next.shift[i] += self->vector[i];
  }
  self->has_vector = TRUE;
}

void
gf_keyframes_offer (
    GfKeyframes *self, const GfRgb *frame, const GfPlane *labels)
{
  const float area = (float) foreground_area (labels);

  self->usual_area += AREA_LEARNING_RATE * (area - self->usual_area);
  self->age = MIN (self->age + 1, INTERVAL);
  if (self->age < INTERVAL || area <= MIN_VISIBLE * self->usual_area)
    return;

  const GfKeyframe oldest = self->used;
  self->used = self->next;
  self->next = oldest;
  store (&self->next, frame, labels);
  self->age = 0;
}

static int
shift_in_pixels (float shift)
{
  return (int) lrintf (CLAMP (shift / GF_SUBPIXELS, -GF_MAX_SIDE, GF_MAX_SIDE));
}

void
gf_keyframes_read (const GfKeyframes *self, const GfPlane *plane, int x, int y,
    int width, guint8 *out)
{
  const int left = x + shift_in_pixels (self->used.shift[0]);
  const int row = y + shift_in_pixels (self->used.shift[1]);
  const int start = MAX (left, 0), end = MIN (left + width, plane->width);

  memset (out, GF_UNMARKED, width);
  if (row >= 0 && row < plane->height && start < end)
    memcpy (out + (start - left), (guint8 *) gf_plane_row (plane, row) + start,
        end - start);
}
