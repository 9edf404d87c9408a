/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "atmosphere.h"

#include <math.h>
#include <string.h>

#include "change.h"
#include "dsp/dsp.h"
#include "extremes.h"

/* The airlight is the mean of this share of the picture, where the dark channel
 * is brightest. It is taken to be nearly grey, and a little brighter than even
 * the farthest things seen through it. */
#define AIRLIGHT_SHARE 0.08
#define AIRLIGHT_GREYNESS 0.8
#define AIRLIGHT_LIFT 0.1

/* This share of the patches is darker than the veil. */
#define VEIL_SHARE 0.1

/* In a frame's time. A follower moves 1 code of 255 in the first 50 frames, and
 * 46 in 340. */
#define ACCELERATION 3.1e-6f
#define BRAKING 16
/* How much faster than the light it may move while that changes. */
#define LIGHT_MARGIN 1.5f

/* A cut changes most pixels by over CUT_LEAST codes, and by CUT_RISE times what
 * recent frames did, unless that comes to more than CUT_CERTAIN. */
#define CUT_LEAST 4
#define CUT_RISE 3
#define CUT_CERTAIN 24

#define BAR_BLACK 6

typedef struct {
  int left, top, right, bottom;
} Area;

void
gf_atmosphere_init (GfAtmosphere *self, int width, int height, GfArena *arena)
{
  self->dark = gf_plane_new (arena, width, height, 255);
  self->spare = gf_plane_new (arena, width, height, 255);
  self->previous = gf_plane_new (arena, width, height, 255);
}

static GfPlane
crop (GfPlane plane, Area area)
{
  plane.data += area.top * plane.stride + area.left;
  plane.width = area.right - area.left;
  plane.height = area.bottom - area.top;
  return plane;
}

static gboolean
is_black (const GfPlane *plane, Area area)
{
  for (int y = area.top; y < area.bottom; y++) {
    for (int x = area.left; x < area.right; x++) {
      if (plane->data[y * plane->stride + x] > BAR_BLACK)
        return FALSE;
    }
  }
  return TRUE;
}

/* The picture without black bars, nor the patches that touch them. */
static Area
find_content (const GfPlane *plane)
{
  const int width = plane->width, height = plane->height;
  const int margin = GF_PATCH_RADIUS + 1;
  int x = 0, y = 0;

  while (x < width / 2 && is_black (plane, (Area){ x, 0, x + 1, height }) &&
      is_black (plane, (Area){ width - x - 1, 0, width - x, height }))
    x++;
  while (y < height / 2 && is_black (plane, (Area){ 0, y, width, y + 1 }) &&
      is_black (plane, (Area){ 0, height - y - 1, width, height - y }))
    y++;
  x = x > 0 && 2 * (x + margin) < width ? x + margin : 0;
  y = y > 0 && 2 * (y + margin) < height ? y + margin : 0;
  return (Area){ x, y, width - x, height - y };
}

static void
find_dark_channel (
    const GfAtmosphere *self, const GfRgb *thumbnail, const float white[3])
{
  float scales[3];

  for (int c = 0; c < 3; c++)
    scales[c] = 1 / MAX (white[c], 0.01f);
  for (int y = 0; y < self->dark.height; y++) {
    const guint8 *rows[3];

    for (int c = 0; c < 3; c++)
      rows[c] = gf_plane_row (&thumbnail->planes[c], y);
    gf_dsp ()->tone.darkest (
        gf_plane_row (&self->dark, y), rows, scales, self->dark.width);
  }
  gf_erode (&self->dark, &self->spare, GF_PATCH_RADIUS);
}

static void
measure_airlight (const GfAtmosphere *self, const GfRgb *thumbnail, Area area,
    float airlight[3])
{
  const GfPlane *dark = &self->dark;
  const double share =
      AIRLIGHT_SHARE * (area.right - area.left) * (area.bottom - area.top);
  int counts[256] = { 0 }, sums[256][3] = { 0 }; /* by dark channel */
  double mean[3] = { 0 }, wanted = share;

  find_dark_channel (self, thumbnail, (float[]){ 1, 1, 1 });
  for (int y = area.top; y < area.bottom; y++) {
    for (int x = area.left; x < area.right; x++) {
      const gssize i = y * dark->stride + x;

      counts[dark->data[i]]++;
      for (int c = 0; c < 3; c++)
        sums[dark->data[i]][c] += thumbnail->planes[c].data[i];
    }
  }
  for (int value = 255; value >= 0; value--) {
    const double taken = MIN (counts[value], wanted);

    for (int c = 0; taken > 0 && c < 3; c++)
      mean[c] += sums[value][c] * taken / counts[value] / (255 * share);
    wanted -= taken;
  }

  const double grey = (mean[0] + mean[1] + mean[2]) / 3;
  for (int c = 0; c < 3; c++) {
    const double value = mean[c] + (grey - mean[c]) * AIRLIGHT_GREYNESS;

    airlight[c] = (float) (value + MIN (value, 1 - value) * AIRLIGHT_LIFT);
  }
}

static float
measure_veil (GfPlane dark)
{
  int counts[256] = { 0 };

  for (int y = 0; y < dark.height; y++) {
    for (int x = 0; x < dark.width; x++)
      counts[dark.data[y * dark.stride + x]]++;
  }
  return gf_histogram_quantile (counts, 256, VEIL_SHARE) / 256;
}

/* It gathers speed only while the measure stays to one side, so what passes by
 * barely moves it, and what stays is caught up with. @leeway is a share of the
 * value that it may move at once. */
static void
follow (GfFollower *follower, float measure, float leeway)
{
  const float most = leeway * MAX (measure, follower->value);

  follower->value += CLAMP (measure - follower->value, -most, most);

  const float gap = measure - follower->value;
  const float speed = follower->speed * gap > 0 ? fabsf (follower->speed) : 0;
  follower->speed =
      copysignf (MIN (speed + ACCELERATION, fabsf (gap) / BRAKING), gap);
  follower->value += follower->speed;
}

gboolean
gf_atmosphere_update (
    GfAtmosphere *self, const GfRgb *thumbnail, gboolean first)
{
  const GfPlane *green = &thumbnail->planes[1];
  const Area area = find_content (green);
  const GfPlane before = crop (self->previous, area), now = crop (*green, area);
  const GfChange change =
      first ? (GfChange){ 0 } : gf_change_measure (&before, &now);
  const gboolean afresh = first ||
      change.difference >
          MIN (CUT_LEAST + CUT_RISE * self->motion, CUT_CERTAIN);
  float airlight[3], leeway = 0;

  memcpy (self->previous.data, green->data, green->stride * green->height);
  self->motion = first ? 0 : MAX (change.difference, self->motion - 1);
  self->motion = MIN (self->motion, CUT_CERTAIN / CUT_RISE);

  measure_airlight (self, thumbnail, area, airlight);
  if (afresh) {
    memset (self->airlight, 0, sizeof self->airlight);
    self->veil = (GfFollower){ 0 };
    leeway = 1;
  } else if (change.light * (airlight[1] - self->airlight[1].value) > 0) {
    leeway = LIGHT_MARGIN * fabsf (change.light);
  }
  for (int c = 0; c < 3; c++) {
    follow (&self->airlight[c], airlight[c], leeway);
    airlight[c] = self->airlight[c].value;
  }

  find_dark_channel (self, thumbnail, airlight);
  follow (&self->veil, measure_veil (crop (self->dark, area)), leeway);
  return afresh;
}
