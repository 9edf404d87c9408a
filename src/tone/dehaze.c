/* A hazy picture is I = J t + A (1 - t), with J the scene, A the airlight and t
 * the transmission. Most patches of J have a colour channel near black, so how
 * far a patch's darkest value lies towards A tells t. All of that is done on a
 * thumbnail; the guided filter then brings t to full size along the edges.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dehaze.h"

#include <math.h>

#include "dsp/dsp.h"
#include "extremes.h"
#include "guided/joint.h"
#include "stretch.h"
#include "thumbnail.h"

/* Lengths are in pixels of the thumbnail, so one look serves every size. */
#define THUMBNAIL_SIDE 240
#define PATCH_RADIUS 8
#define REFINE_RADIUS 30
#define REFINE_EPSILON 0.003

#define MAP_MAX 4095
#define LEAST_TRANSMISSION 0.2f

/* The airlight is the mean of this share of the picture, where the dark channel
 * is brightest. It is taken to be nearly grey, and a little brighter than even
 * the farthest things seen through it. */
#define AIRLIGHT_SHARE 0.08
#define AIRLIGHT_GREYNESS 0.8f
#define AIRLIGHT_LIFT 0.1f
/* It follows the picture by at most this much a frame, so that something bright
 * passing by does not make the rest flicker. */
#define AIRLIGHT_STEP 0.0004f
#define SCENE_THRESHOLD 0.12

typedef struct {
  GfFilter parent;
  GfThumbnailer thumbnailer;
  GfRgb thumbnail;
  GfPlane dark, spare, coarse;
  GfJointSettings refine_settings;
  GfFilter *refine;
  GfStretch stretch;
  float airlight[3];
} Dehaze;

static void
dehaze_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Dehaze *self = (Dehaze *) filter;
  const GfLayout *layout = &filter->layout;
  const int full_width = layout->planes[0].width,
            full_height = layout->planes[0].height;
  const int lines = layout->is_field ? 2 : 1;
  const double factor =
      MAX (MAX (full_width, full_height * lines) / (double) THUMBNAIL_SIDE, 1);
  const int width = (int) ceil (full_width / factor);
  const int height =
      MIN ((int) ceil (full_height * lines / factor), full_height);

  gf_thumbnailer_init (&self->thumbnailer, filter, FALSE, width, height);
  gf_rgb_init (&self->thumbnail, arena, width, height);
  self->dark = gf_plane_new (arena, width, height, 255);
  self->spare = gf_plane_new (arena, width, height, 255);
  self->coarse = gf_plane_new (arena, width, height, MAP_MAX);
  gf_stretch_init (&self->stretch, filter, 1, MAP_MAX, arena);

  self->refine_settings =
      (GfJointSettings){ .radius = (guint) (REFINE_RADIUS * factor),
        .temporal_radius = 1,
        .temporal_mode = GF_TEMPORAL_CAUSAL,
        .subsample = 1,
        .epsilon = REFINE_EPSILON,
        .luma_guide = TRUE };
  self->refine = gf_filter_add_child (filter, &gf_joint_class,
      &(GfFormats){ *layout, gf_layout_gray (layout, width, height, MAP_MAX),
          gf_layout_gray (layout, full_width, full_height, MAP_MAX) },
      &self->refine_settings, arena);
}

static gboolean
dehaze_accepts (const GfFilter *filter, gconstpointer settings)
{
  return TRUE;
}

/* The least channel in each patch, as a share of @white. */
static void
find_dark_channel (const Dehaze *self, const float white[3])
{
  const GfPlane *dark = &self->dark;
  guint8 shares[3][256];

  for (int c = 0; c < 3; c++) {
    for (int value = 0; value < 256; value++)
      shares[c][value] =
          (guint8) MIN ((float) value / MAX (white[c], 0.01f) + 0.5f, 255);
  }
  for (gssize i = 0; i < dark->stride * dark->height; i++) {
    guint8 least = 255;

    for (int c = 0; c < 3; c++)
      least = MIN (least, shares[c][self->thumbnail.planes[c].data[i]]);
    dark->data[i] = least;
  }
  gf_erode (dark, &self->spare, PATCH_RADIUS);
}

static void
measure_airlight (const Dehaze *self, float airlight[3])
{
  const GfPlane *dark = &self->dark;
  int sums[256][4] = { 0 }; /* R, G, B and the count, by dark channel */
  double totals[4] = { 0 };

  find_dark_channel (self, (float[]){ 1, 1, 1 });
  for (int y = 0; y < dark->height; y++) {
    for (gssize i = y * dark->stride; i < y * dark->stride + dark->width; i++) {
      for (int c = 0; c < 3; c++)
        sums[dark->data[i]][c] += self->thumbnail.planes[c].data[i];
      sums[dark->data[i]][3]++;
    }
  }
  for (int value = 255; totals[3] < AIRLIGHT_SHARE * dark->width * dark->height;
       value--) {
    for (int c = 0; c < 4; c++)
      totals[c] += sums[value][c];
  }

  const float grey =
      (float) ((totals[0] + totals[1] + totals[2]) / (3 * 255 * totals[3]));
  for (int c = 0; c < 3; c++) {
    airlight[c] = (float) (totals[c] / (255 * totals[3]));
    airlight[c] += (grey - airlight[c]) * AIRLIGHT_GREYNESS;
    airlight[c] += (1 - airlight[c]) * AIRLIGHT_LIFT;
  }
}

/* Real scenes are never quite black, and where a patch is nearly as bright as
 * the airlight it is more likely sky than dense haze. There the curve turns
 * back, which also keeps the sky from banding. */
static float
haze_of (float dark)
{
  const float sky = MAX (dark - 0.3f, 0) / 0.7f;

  return MAX (dark - 0.05f, 0) / 0.95f - 0.75f * sky * sky;
}

static void
find_transmission (const Dehaze *self, float strength)
{
  guint16 curve[256];

  for (int dark = 0; dark < 256; dark++)
    curve[dark] = (guint16) lrintf (
        MAP_MAX * (1 - strength * haze_of ((float) dark / 255)));

  /* Dilating again gives back what the patches took from bright areas, where
   * it would show as a halo around dark things. */
  find_dark_channel (self, self->airlight);
  gf_dilate (&self->dark, &self->spare, PATCH_RADIUS);
  for (int y = 0; y < self->dark.height; y++) {
    const guint8 *dark = gf_plane_row (&self->dark, y);
    guint16 *coarse = gf_plane_row (&self->coarse, y);

    for (int x = 0; x < self->dark.width; x++)
      coarse[x] = curve[dark[x]];
  }
}

static void
find_gains (
    const GfStretch *stretch, float *gains, guint16 *const maps[], int width)
{
  gf_dsp ()->tone.reciprocals (
      gains, maps[0], MAP_MAX, LEAST_TRANSMISSION * MAP_MAX, width);
}

static void
dehaze_step (GfFilter *filter, const GfStep *step)
{
  Dehaze *self = (Dehaze *) filter;
  const GfDehazeSettings *settings = step->settings;
  const GfColorMatrix from_rgb = gf_color_from_rgb (&filter->layout);
  GfPicture in = *step->in;
  float seen[3];

  gf_thumbnailer_run (&self->thumbnailer, step, &self->thumbnail);
  measure_airlight (self, seen);
  for (int c = 0; c < 3; c++) {
    const float change = seen[c] - self->airlight[c];

    self->airlight[c] += step->index
        ? CLAMP (change / 16, -AIRLIGHT_STEP, AIRLIGHT_STEP)
        : change;
  }
  find_transmission (self, (float) settings->strength);

  in.planes[GF_SECOND] = self->coarse;
  gf_filter_step_child (self->refine, step, &self->refine_settings, &in,
      &(GfPicture){ .planes = { self->stretch.maps[0] } });

  gf_color_apply (&from_rgb, self->airlight, self->stretch.pivots);
  for (int c = 0; c < 3; c++)
    self->stretch.pivots[c] *= (float) filter->layout.max;
  self->stretch.find_gains = find_gains;
  self->stretch.shows_map = settings->output == GF_DEHAZE_TRANSMISSION;
  gf_stretch_run (&self->stretch, step);
}

static double
dehaze_scene_threshold (gconstpointer settings)
{
  return SCENE_THRESHOLD;
}

const GfFilterClass gf_dehaze_class = {
  .size = sizeof (Dehaze),
  .init = dehaze_init,
  .accepts = dehaze_accepts,
  .step = dehaze_step,
  .scene_threshold = dehaze_scene_threshold,
};
