/* Removes haze by the dark channel prior of He, Sun and Tang, for guideddehaze.
 * A hazy frame is I = J t + A (1 - t), with J the scene, A the airlight and t
 * the transmission. Most patches of J have a colour channel near black, so a
 * patch's darkest value, its dark channel, is about A (1 - t).
 *
 * 1. area.c makes a thumbnail of the frame without its black bars.
 * 2. atmosphere.c finds the dark channel and A.
 * 3. haze.c estimates t, and fits it to luma with a guided filter, which brings
 *    it to full size along the frame's edges.
 * 4. smooth.c makes a base layer S without quantisation steps.
 * 5. gain.c writes A + (S - A) / t + (I - S).
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dehaze.h"

#include <string.h>

#include "gain.h"
#include "haze.h"

/* This limits the gain, 1 / t, and with it the growth of noise. */
#define MIN_TRANSMISSION 0.2f

/* A tint of 1 adds this R, G and B to the airlight. It is sky blue, and its sum
 * is 0. */
static const float tint_color[3] = { -0.46f, -0.08f, 0.54f };

typedef struct {
  GfFilter parent;
  GfActiveArea area;
  GfAtmosphere atmosphere;
  GfHaze haze;
  GfHazeCurve curve;
  GfSmoother smoother;
  GfGainPass gain_pass;
} Dehaze;

static void
compute_gains (gconstpointer data, const GfGainRow *row)
{
  const Dehaze *self = data;
  const GfHazeRow haze = gf_haze_row (&self->haze, row->plane, row->y);

  gf_dsp ()->tone.dehaze_gains (
      row->gains, row->tints, &haze, row->inputs, &self->curve, row->width);
}

static void
dehaze_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Dehaze *self = (Dehaze *) filter;
  const GfPlane *largest = &self->area.thumbnail.planes[0];

  gf_active_area_init (&self->area, filter, arena);
  gf_atmosphere_init (
      &self->atmosphere, largest->width, largest->height, arena);
  gf_haze_init (&self->haze, &self->area, &self->atmosphere, arena);
  gf_smoother_init (&self->smoother, filter, arena);
  gf_gain_pass_init (&self->gain_pass, filter, FALSE, compute_gains);
}

static gboolean
dehaze_accepts (const GfFilter *filter, gconstpointer settings)
{
  return TRUE;
}

static void
dehaze_step (GfFilter *filter, const GfStep *step)
{
  Dehaze *self = (Dehaze *) filter;
  const Dehaze *top = filter->top_field;
  const GfLayout *layout = &filter->layout;
  const GfDehazeSettings *settings = step->settings;
  const GfColorMatrix from_rgb = gf_color_from_rgb (layout);
  const GfSlewLimiter *airlight = self->atmosphere.airlight;
  const GfCodeRange range = gf_legal_range (layout, 0);
  GfGainPass *pass = &self->gain_pass;

  gf_active_area_update (&self->area, step);
  gf_atmosphere_update (
      &self->atmosphere, &self->area.thumbnail, step->index == 0);
  /* Fields with estimates of their own could drift apart, and show stripes. */
  if (top) {
    memcpy (self->atmosphere.airlight, top->atmosphere.airlight,
        sizeof self->atmosphere.airlight);
    self->atmosphere.min_haze = top->atmosphere.min_haze;
  }
  if (!step->out)
    return;
  gf_haze_update (&self->haze, step->workers);

  self->curve = (GfHazeCurve){ .black = range.low / (float) layout->max,
    .white = range.high / (float) layout->max,
    .airlight = gf_atmosphere_brightness (&self->atmosphere),
    .strength = (float) settings->strength,
    .min_transmission = MIN_TRANSMISSION };
  pass->base = &self->smoother.result;
  pass->shows_gains = settings->output == GF_DEHAZE_TRANSMISSION;
  gf_color_apply (&from_rgb,
      (float[]){ airlight[0].value, airlight[1].value, airlight[2].value },
      pass->pivots);
  gf_color_apply (&from_rgb, tint_color, pass->tints);
  for (int c = 0; c < 3; c++) {
    pass->pivots[c] *= (float) layout->max;
    pass->tints[c] = (pass->tints[c] - from_rgb.m[c][3]) * (float) layout->max;
  }
  if (!pass->shows_gains)
    gf_smoother_run (&self->smoother, step);
  gf_gain_pass_run (pass, step);
}

const GfFilterClass gf_dehaze_class = {
  .size = sizeof (Dehaze),
  .init = dehaze_init,
  .accepts = dehaze_accepts,
  .step = dehaze_step,
};
