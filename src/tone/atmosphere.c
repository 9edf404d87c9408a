/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "atmosphere.h"

#include <string.h>

#include "dsp/dsp.h"
#include "extremes.h"

/* Of the dark channel's patches, in pixels of the thumbnail. */
#define PATCH_RADIUS 8

/* The airlight is the mean of this share of the picture, where the dark channel
 * is brightest. It is taken to be nearly grey, and brighter than even the
 * farthest things seen through it, by a share of the way to white. */
#define AIRLIGHT_SHARE 0.08
#define AIRLIGHT_GREYNESS 0.8
#define AIRLIGHT_LIFT 0.25

/* This share of the patches is darker than the veil. */
#define VEIL_SHARE 0.1

/* A follower moves 1 code of 255 in the first 50 frames, and 46 in 340. */
#define ACCELERATION 3.1e-6f
/* How much faster than the light it may move while that changes. */
#define LIGHT_MARGIN 1.5f

void
gf_atmosphere_init (GfAtmosphere *self, int width, int height, GfArena *arena)
{
  self->dark = gf_plane_new (arena, width, height, 255);
  self->spare = gf_plane_new (arena, width, height, 255);
  gf_change_init (&self->changes, width, height, arena);
}

float
gf_atmosphere_brightness (const GfAtmosphere *self)
{
  const GfFollower *light = self->airlight;

  return MAX ((light[0].value + light[1].value + light[2].value) / 3, 0.01f);
}

static void
find_least_channel (GfAtmosphere *self, const GfRgb *thumbnail)
{
  const GfPlane *planes = thumbnail->planes;

  self->dark.width = planes->width;
  self->dark.height = planes->height;
  for (int y = 0; y < planes->height; y++) {
    guint8 *least = gf_plane_row (&self->dark, y);

    memcpy (least, gf_plane_row (&planes[0], y), planes->width);
    for (int c = 1; c < 3; c++)
      gf_dsp ()->tone.lower (
          least, gf_plane_row (&planes[c], y), planes->width);
  }
}

/* Also adds the dark channel to the histogram @counts. */
static void
measure_airlight (const GfPlane *dark, const GfRgb *thumbnail, int counts[256],
    float airlight[3])
{
  const double share = AIRLIGHT_SHARE * dark->width * dark->height;
  int sums[256][3] = { 0 }; /* by dark channel */
  double mean[3] = { 0 }, wanted = share;

  for (int y = 0; y < dark->height; y++) {
    for (int x = 0; x < dark->width; x++) {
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

/* @leeway is a share of the value that it may move at once. */
static void
follow (GfFollower *follower, float measure, float leeway)
{
  const float most = leeway * MAX (measure, follower->value);

  follower->value += CLAMP (measure - follower->value, -most, most);
  gf_follow (follower, measure, ACCELERATION);
}

void
gf_atmosphere_update (
    GfAtmosphere *self, const GfRgb *thumbnail, gboolean first)
{
  int counts[256] = { 0 };
  float airlight[3], leeway = 0;

  find_least_channel (self, thumbnail);

  const GfChange change = gf_change_detect (&self->changes, &self->dark, first);
  gf_erode (&self->dark, &self->spare, PATCH_RADIUS);
  measure_airlight (&self->dark, thumbnail, counts, airlight);
  if (change.is_cut) {
    memset (self->airlight, 0, sizeof self->airlight);
    self->veil = (GfFollower){ 0 };
    leeway = 1;
  } else if (change.light * (airlight[1] - self->airlight[1].value) > 0) {
    leeway = LIGHT_MARGIN * fabsf (change.light);
  }
  for (int c = 0; c < 3; c++)
    follow (&self->airlight[c], airlight[c], leeway);

  const float veil = gf_histogram_quantile (counts, 256, VEIL_SHARE) / 256;
  follow (&self->veil, MIN (veil / gf_atmosphere_brightness (self), 1), leeway);

  /* Dilating gives back what the patches took from bright areas, where it would
   * show as a halo around dark things. */
  gf_dilate (&self->dark, &self->spare, PATCH_RADIUS);
}
