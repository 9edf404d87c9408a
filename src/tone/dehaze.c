/* A hazy picture is I = J t + A (1 - t), with J the scene, A the airlight and t
 * the transmission. Most patches of J have a colour channel near black, so how
 * far a patch's darkest value lies towards A tells t. All of that is done on a
 * thumbnail; the guided filter then brings t to full size along the edges.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dehaze.h"

#include <math.h>

#include "atmosphere.h"
#include "dsp/dsp.h"
#include "extremes.h"
#include "guided/joint.h"
#include "smooth.h"
#include "stretch.h"

/* Lengths are in pixels of the thumbnail, so one look serves every size. With
 * this radius the guided filter's sums over 8-bit video fit in 32 bits. */
#define THUMBNAIL_SIDE 240
#define REFINE_RADIUS 24
#define REFINE_EPSILON 0.003

#define SCENE_BLACK 0.05f /* the dark channel that real scenes have anyway */
#define MOST_VEIL 0.6f
#define SKY_START 0.15f
#define SKY_HAZE 0.1f
/* Under a veil of less than CLEAR_VEIL the air may be clear, and what lies
 * beyond the veil is believed less: by CLEAR_BELIEF where there is none. */
#define CLEAR_VEIL 0.1f
#define CLEAR_BELIEF 0.5f
#define LEAST_TRANSMISSION 0.2f

typedef struct {
  GfFilter parent;
  GfThumbnailer thumbnailer;
  GfRgb thumbnail;
  GfAtmosphere atmosphere;
  GfPlane coarse; /* of haze, which is 1 - t */
  GfJointSettings refine_settings;
  GfFilter *refine;
  gint64 shot_start;
  GfSmoother smoother; /* so that steps in the sky do not grow into bands */
  GfStretch stretch;   /* its map is the haze at full size */
} Dehaze;

static void
dehaze_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Dehaze *self = (Dehaze *) filter;
  const GfLayout *layout = &filter->layout;
  const int full_width = layout->planes[0].width;
  const int full_height = layout->planes[0].height;
  const int frame_height = full_height * (layout->is_field ? 2 : 1);
  const int side = MAX (MAX (full_width, frame_height), THUMBNAIL_SIDE);
  const int width = gf_div_up (full_width * THUMBNAIL_SIDE, side);
  const int height =
      MIN (gf_div_up (frame_height * THUMBNAIL_SIDE, side), full_height);
  const int max = layout->max == 255 ? 1020 : 4095;

  gf_thumbnailer_init (&self->thumbnailer, filter, FALSE, width, height);
  gf_rgb_init (&self->thumbnail, arena, width, height);
  gf_atmosphere_init (&self->atmosphere, width, height, arena);
  self->coarse = gf_plane_new (arena, width, height, max);
  gf_smoother_init (&self->smoother, filter, arena);
  gf_stretch_init (&self->stretch, filter, 1, max, arena);

  /* A sliver of a picture shrinks less across than along. */
  self->refine_settings = (GfJointSettings){
    .radius = MIN (REFINE_RADIUS * full_width / width,
        REFINE_RADIUS * frame_height / height),
    .temporal_radius = 1,
    .temporal_mode = GF_TEMPORAL_CAUSAL,
    .subsample = 1,
    .epsilon = REFINE_EPSILON,
    .luma_guide = TRUE,
  };
  self->refine = gf_filter_add_child (filter, &gf_joint_class,
      &(GfFormats){ *layout, gf_layout_gray (layout, width, height, max),
          gf_layout_gray (layout, full_width, full_height, max) },
      &self->refine_settings, arena);
}

static gboolean
dehaze_accepts (const GfFilter *filter, gconstpointer settings)
{
  return TRUE;
}

/* The veil that even the darkest patches show is surely haze. Beyond it, the
 * nearer a patch is to the airlight, the likelier it is sky or a pale surface.
 * So the curve turns back, which also keeps the sky from banding. */
static float
haze_of (float dark, float veil)
{
  const float belief =
      CLEAR_BELIEF + (1 - CLEAR_BELIEF) * MIN (veil / CLEAR_VEIL, 1);

  dark = MAX (dark - SCENE_BLACK, 0);
  veil = MIN (dark, CLAMP (veil - SCENE_BLACK, 0, MOST_VEIL));

  const float rest = (dark - veil) / (1 - SCENE_BLACK - veil);
  const float sky = MAX (rest - SKY_START, 0) / (1 - SKY_START);
  return veil + belief * (1 - veil) * (rest - (1 - SKY_HAZE) * sky * sky);
}

static void
find_coarse_haze (const Dehaze *self)
{
  const GfAtmosphere *air = &self->atmosphere;
  guint16 curve[256];

  for (int dark = 0; dark < 256; dark++)
    curve[dark] = (guint16) lrintf ((float) self->coarse.max *
        haze_of ((float) dark / 255, air->veil.value));

  /* Dilating gives back what the patches took from bright areas, where it would
   * show as a halo around dark things. */
  gf_dilate (&air->dark, &air->spare, GF_PATCH_RADIUS);
  for (int y = 0; y < air->dark.height; y++) {
    const guint8 *dark = gf_plane_row (&air->dark, y);
    guint16 *coarse = gf_plane_row (&self->coarse, y);

    for (int x = 0; x < air->dark.width; x++)
      coarse[x] = curve[dark[x]];
  }
}

static void
find_gains (gconstpointer slope, float *gains, const GfStretchRow *row)
{
  gf_dsp ()->tone.dehaze_gains (gains, row->maps[0], *(const float *) slope,
      LEAST_TRANSMISSION, row->width);
}

static void
dehaze_step (GfFilter *filter, const GfStep *step)
{
  Dehaze *self = (Dehaze *) filter;
  const GfDehazeSettings *settings = step->settings;
  const GfColorMatrix from_rgb = gf_color_from_rgb (&filter->layout);
  const GfFollower *airlight = self->atmosphere.airlight;
  const float slope = (float) (settings->strength / self->coarse.max);
  GfStretchJob job = { find_gains, &slope, .base = &self->smoother.result,
    .shows_gains = settings->output == GF_DEHAZE_TRANSMISSION };
  GfPicture in = *step->in;
  GfStep in_shot = *step;

  gf_thumbnailer_run (&self->thumbnailer, step, &self->thumbnail);
  if (gf_atmosphere_update (
          &self->atmosphere, &self->thumbnail, step->index == 0))
    self->shot_start = step->index;
  find_coarse_haze (self);

  in.planes[GF_SECOND] = self->coarse;
  in_shot.index -= self->shot_start;
  in_shot.length -= self->shot_start;
  gf_filter_step_child (self->refine, &in_shot, &self->refine_settings, &in,
      step->out ? &(GfPicture){ .planes = { self->stretch.maps[0] } } : NULL);

  gf_color_apply (&from_rgb,
      (float[]){ airlight[0].value, airlight[1].value, airlight[2].value },
      job.pivots);
  for (int c = 0; c < 3; c++)
    job.pivots[c] *= (float) filter->layout.max;
  if (step->out && !job.shows_gains)
    gf_smoother_run (&self->smoother, step);
  gf_stretch_run (&self->stretch, step, &job);
}

const GfFilterClass gf_dehaze_class = {
  .size = sizeof (Dehaze),
  .init = dehaze_init,
  .accepts = dehaze_accepts,
  .step = dehaze_step,
};
