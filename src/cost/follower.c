/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "follower.h"

#include <string.h>

/* Of the search, in its own pixels. */
#define MAX_MOTION 20
#define RADIUS 3
#define EPSILON 1e-4

/* One pixel of the labels, in the units of a field. */
#define STEP (GF_PIXEL / 2)

/* The cost of a motion that is three times as common in another label. */
#define UNLIKE_MOTION 128

/* A pixel is found again if its three channels together changed by no more than
 * this. A frame follows if that is so for this share of a label, on average. */
#define SAME_COLOR 40
#define LEAST_FOUND 0.7f

void
gf_follower_init (GfFollower *self, int max_labels, int width, int height,
    GfFilter *filter, GfArena *arena)
{
  gf_search_init (&self->search, gf_div_up (width, 2), gf_div_up (height, 2),
      MAX_MOTION, RADIUS, filter, arena);
  for (int i = 0; i < 2; i++)
    gf_pyramid_init (&self->pyramids[i], &self->search, filter, arena);
  gf_rgb_need_halving (filter, width, height);
  gf_histograms_init (&self->motions, max_labels, width, height, arena);
}

/* Rest is in the middle, and motions that are 16 steps apart share a bin. */
static int
motion_bin (int motion)
{
  return (motion / STEP + 8) & 15;
}

static void
bin_motions (const GfFollower *self)
{
  const GfPlane *bins = &self->motions.bins;

  for (int y = 0; y < bins->height; y++) {
    const guint16 *u = gf_plane_row (&self->back->u, y / 2);
    const guint16 *v = gf_plane_row (&self->back->v, y / 2);
    guint16 *out = gf_plane_row (bins, y);

    for (int x = 0, width = bins->width; x < width; x++)
      out[x] = motion_bin (u[x / 2]) << 4 | motion_bin (v[x / 2]);
  }
}

void
gf_follower_take_frame (
    GfFollower *self, const GfRgb *frame, gboolean follows, GfWorkers *workers)
{
  const GfPyramid last = self->pyramids[0];

  self->pyramids[0] = self->pyramids[1];
  self->pyramids[1] = last;
  gf_rgb_halve (frame, &self->pyramids[0].levels[0].rgb, workers);
  gf_pyramid_build (&self->pyramids[0], workers);

  self->back = NULL;
  if (follows) {
    self->back = gf_search_run (&self->search, &self->pyramids[0],
        &self->pyramids[1], STEP, EPSILON, workers);
    bin_motions (self);
  }
}

static int
color_change (const GfFollower *self, int x, int y, int last_x, int last_y)
{
  const GfPlane *now = self->pyramids[0].levels[0].rgb.planes;
  const GfPlane *last = self->pyramids[1].levels[0].rgb.planes;
  int change = 0;

  for (int c = 0; c < 3; c++)
    change += ABS (((guint8 *) gf_plane_row (&now[c], y))[x] -
        ((guint8 *) gf_plane_row (&last[c], last_y))[last_x]);
  return change;
}

static int
label_under (const GfPlane *labels, int x, int y)
{
  return ((guint8 *) gf_plane_row (labels, 2 * y))[(gssize) 2 * x];
}

void
gf_follower_verify (GfFollower *self, const GfPlane *labels)
{
  int areas[GF_MAX_LABELS] = { 0 }, found[GF_MAX_LABELS] = { 0 };
  float surplus = 0;

  for (int y = 0; y < self->back->u.height; y++) {
    for (int x = 0; x < self->back->u.width; x++) {
      int last_x = x, last_y = y;

      areas[label_under (labels, x, y)]++;
      if (gf_field_follow (self->back, &last_x, &last_y) &&
          color_change (self, x, y, last_x, last_y) <= SAME_COLOR)
        found[label_under (labels, last_x, last_y)]++;
    }
  }
  for (int i = 0; i < GF_MAX_LABELS; i++) {
    if (areas[i] > 0)
      surplus +=
          (float) MIN (found[i], areas[i]) / (float) areas[i] - LEAST_FOUND;
  }
  if (surplus < 0)
    self->back = NULL;
}

void
gf_follower_carry (
    const GfFollower *self, const GfPlane *last, const GfPlane *out)
{
  const int width = last->width, height = last->height;

  if (!self->back) {
    memcpy (out->data, last->data, last->stride * height);
    return;
  }
  for (int y = 0; y < height; y++) {
    const guint16 *u = gf_plane_row (&self->back->u, y / 2);
    const guint16 *v = gf_plane_row (&self->back->v, y / 2);
    guint8 *row = gf_plane_row (out, y);

    for (int x = 0; x < width; x++) {
      const int from_x = x + u[x / 2] / STEP - GF_NO_MOTION / STEP;
      const int from_y = y + v[x / 2] / STEP - GF_NO_MOTION / STEP;
      const guint8 *from = gf_plane_row (last, CLAMP (from_y, 0, height - 1));

      row[x] = from[CLAMP (from_x, 0, width - 1)];
    }
  }
}

void
gf_follower_uncover (const GfFollower *self, const GfPlane *expected)
{
  const guint8 *costs = self->motions.labels[GF_FOREGROUND].costs;

  for (int y = 0; y < expected->height; y++) {
    const guint16 *bins = gf_plane_row (&self->motions.bins, y);
    guint8 *row = gf_plane_row (expected, y);

    for (int x = 0, width = expected->width; x < width; x++) {
      if (costs[bins[x]] > UNLIKE_MOTION)
        row[x] = GF_BACKGROUND;
    }
  }
}
