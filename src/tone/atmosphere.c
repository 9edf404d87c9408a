/* Finds the dark channel and the airlight of He, Sun and Tang's haze model, for
 * dehaze.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "atmosphere.h"

#include <string.h>

#include "area.h"

/* The radius of the dark channel's patches, in pixels of the thumbnail. */
#define PATCH_RADIUS 8
G_STATIC_ASSERT (
    GF_AREA_THUMBNAIL_SIDE + 2 * PATCH_RADIUS <= GF_MORPHOLOGY_MAX_ROW);

/* The airlight is the mean colour of this fraction of the frame, where the dark
 * channel is brightest. It is then desaturated by the second fraction. It is
 * also brighter than even the farthest things that are seen through it, so it
 * is raised by the third fraction of its distance from black or white. */
#define AIRLIGHT_FRACTION 0.08
#define AIRLIGHT_DESATURATION 0.8
#define AIRLIGHT_LIFT 0.25

/* The quantile of the dark channel that gives the minimum haze. */
#define MIN_HAZE_QUANTILE 0.1

/* This is on the 0..1 scale, per frame squared. An estimate moves by one 8-bit
 * code value in the first 50 frames, and by 46 in 340. */
#define ACCELERATION 3.1e-6f

void
gf_atmosphere_init (GfAtmosphere *self, int width, int height, GfArena *arena)
{
  self->dark = gf_plane_new (arena, width, height, 255);
  self->temp = gf_plane_new (arena, width, height, 255);
  gf_change_init (&self->changes, width, height, arena);
}

float
gf_atmosphere_brightness (const GfAtmosphere *self)
{
  const GfSlewLimiter *airlight = self->airlight;

  return MAX (
      (airlight[0].value + airlight[1].value + airlight[2].value) / 3, 0.01f);
}

static void
find_min_channel (GfAtmosphere *self, const GfRgb *thumbnail)
{
  const GfPlane *planes = thumbnail->planes;

  self->dark.width = planes->width;
  self->dark.height = planes->height;
  for (int y = 0; y < planes->height; y++)
    gf_min_of_three (gf_plane_row (&self->dark, y),
        gf_plane_row (&planes[0], y), gf_plane_row (&planes[1], y),
        gf_plane_row (&planes[2], y), planes->width);
}

/* Measures one frame's @airlight, and adds the dark channel to the histogram
 * @counts. */
static void
measure_airlight (const GfPlane *dark, const GfRgb *thumbnail, int counts[256],
    float airlight[3])
{
  const double n_brightest = AIRLIGHT_FRACTION * dark->width * dark->height;
  int sums[256][3] = { 0 }; /* of the colours, by the dark channel's value */
  double mean[3] = { 0 }, remaining = n_brightest;

  for (int y = 0; y < dark->height; y++) {
    for (int x = 0; x < dark->width; x++) {
      const gssize i = y * dark->stride + x;

      counts[dark->data[i]]++;
      for (int c = 0; c < 3; c++)
        sums[dark->data[i]][c] += thumbnail->planes[c].data[i];
    }
  }
  for (int value = 255; value >= 0; value--) {
    const double taken = MIN (counts[value], remaining);

    for (int c = 0; taken > 0 && c < 3; c++)
      mean[c] += sums[value][c] * taken / counts[value] / (255 * n_brightest);
    remaining -= taken;
  }

  const double grey = (mean[0] + mean[1] + mean[2]) / 3;
  for (int c = 0; c < 3; c++) {
    const double value = mean[c] + (grey - mean[c]) * AIRLIGHT_DESATURATION;

    airlight[c] = (float) (value + MIN (value, 1 - value) * AIRLIGHT_LIFT);
  }
}

/* Moves an estimate towards @measured. It may first jump by @max_jump, as a
 * fraction of its value. */
static void
update_estimate (GfSlewLimiter *estimate, float measured, float max_jump)
{
  const float limit = max_jump * MAX (measured, estimate->value);

  estimate->value += CLAMP (measured - estimate->value, -limit, limit);
  gf_slew (estimate, measured, ACCELERATION);
}

void
gf_atmosphere_update (
    GfAtmosphere *self, const GfRgb *thumbnail, gboolean first)
{
  int counts[256] = { 0 };
  float airlight[3], max_jump = 0;

  find_min_channel (self, thumbnail);

  const GfChange change = gf_change_detect (&self->changes, &self->dark, first);
  gf_erode (&self->dark, &self->temp, PATCH_RADIUS);
  measure_airlight (&self->dark, thumbnail, counts, airlight);
  if (change.is_cut) {
    memset (self->airlight, 0, sizeof self->airlight);
    self->min_haze = (GfSlewLimiter){ 0 };
    max_jump = 1;
  } else if (change.brightening * (airlight[1] - self->airlight[1].value) > 0) {
    max_jump = GF_ILLUMINATION_MARGIN * fabsf (change.brightening);
  }
  for (int c = 0; c < 3; c++)
    update_estimate (&self->airlight[c], airlight[c], max_jump);

  const float min_haze =
      gf_histogram_quantile (counts, 256, MIN_HAZE_QUANTILE) / 256;
  update_estimate (&self->min_haze,
      MIN (min_haze / gf_atmosphere_brightness (self), 1), max_jump);

  /* Erosion spreads dark objects over their bright surroundings, which would
   * show as a halo. Dilation takes their outlines back. */
  gf_dilate (&self->dark, &self->temp, PATCH_RADIUS);
}
