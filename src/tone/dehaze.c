/* A hazy picture is I = J t + A (1 - t), with J the scene, A the airlight and t
 * the transmission. Most patches of J have a colour channel near black, so how
 * far a patch's darkest value lies towards A tells t. All of that is done on a
 * thumbnail; the guided filter then brings t to full size along the edges.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dehaze.h"

#include "haze.h"
#include "smooth.h"
#include "stretch.h"

#define LEAST_TRANSMISSION 0.2f

/* The R, G and B of a tint of 1: sky blue, with no change in their sum. */
static const float tint_color[3] = { -0.46f, -0.08f, 0.54f };

typedef struct {
  GfFilter parent;
  GfContent content;
  GfAtmosphere atmosphere;
  GfHaze *haze;
  GfHazeCurve curve;
  GfSmoother smoother; /* so that steps in the sky do not grow into bands */
  GfStretch stretch;
} Dehaze;

static void
dehaze_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Dehaze *self = (Dehaze *) filter;
  const GfPlane *largest = &self->content.thumbnail.planes[0];

  gf_content_init (&self->content, filter, arena);
  gf_atmosphere_init (
      &self->atmosphere, largest->width, largest->height, arena);
  self->haze = gf_haze_new (&self->content, &self->atmosphere, arena);
  gf_smoother_init (&self->smoother, filter, arena);
  gf_stretch_init (&self->stretch, filter, 0, 0, arena);
}

static gboolean
dehaze_accepts (const GfFilter *filter, gconstpointer settings)
{
  return TRUE;
}

static void
find_gains (gconstpointer data, const GfStretchRow *row)
{
  const Dehaze *self = data;
  const GfHazeRow haze = gf_haze_row (self->haze, row->plane, row->y);

  gf_dsp ()->tone.dehaze_gains (
      row->gains, row->tints, &haze, row->colors, &self->curve, row->width);
}

static void
dehaze_step (GfFilter *filter, const GfStep *step)
{
  Dehaze *self = (Dehaze *) filter;
  const GfLayout *layout = &filter->layout;
  const GfDehazeSettings *settings = step->settings;
  const GfColorMatrix from_rgb = gf_color_from_rgb (layout);
  const GfFollower *airlight = self->atmosphere.airlight;
  const GfCodeRange range = gf_legal_range (layout, 0);
  GfStretchJob job = { find_gains, self, .base = &self->smoother.result,
    .shows_gains = settings->output == GF_DEHAZE_TRANSMISSION };

  gf_content_update (&self->content, step);
  gf_atmosphere_update (
      &self->atmosphere, &self->content.thumbnail, step->index == 0);
  if (!step->out)
    return;
  gf_haze_update (self->haze, step->workers);

  self->curve = (GfHazeCurve){ .black = range.low / (float) layout->max,
    .white = range.high / (float) layout->max,
    .airlight = gf_atmosphere_brightness (&self->atmosphere),
    .strength = (float) settings->strength,
    .least = LEAST_TRANSMISSION };
  gf_color_apply (&from_rgb,
      (float[]){ airlight[0].value, airlight[1].value, airlight[2].value },
      job.pivots);
  gf_color_apply (&from_rgb, tint_color, job.tints);
  for (int c = 0; c < 3; c++) {
    job.pivots[c] *= (float) layout->max;
    job.tints[c] = (job.tints[c] - from_rgb.m[c][3]) * (float) layout->max;
  }
  if (!job.shows_gains)
    gf_smoother_run (&self->smoother, step);
  gf_stretch_run (&self->stretch, step, &job);
}

const GfFilterClass gf_dehaze_class = {
  .size = sizeof (Dehaze),
  .init = dehaze_init,
  .accepts = dehaze_accepts,
  .step = dehaze_step,
};
