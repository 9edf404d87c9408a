/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "denoise.h"

#include <math.h>

#include "core/delay.h"
#include "history.h"

/* In squared levels. It keeps the kernels' divisions finite, and is so far
 * below a code value that a picture with no noise comes out as it is. */
#define LEAST_VARIANCE 0.01f

/* A codec turns chroma noise into blotches too large for the meter's blocks.
 * They are taken to have at least this share of luma's variance. */
#define CODED_CHROMA_SHARE 0.25f

typedef struct {
  GfFilter parent;
  int n_colors;
  int key; /* the plane that motion is found on: luma, or green */
  gboolean active[3];
  GfNoiseMeter meters[3];
  GfHistory histories[3];
  GfMotion motion;
  GfMotionSearch search;
  GfBypass bypass;
  const GfStep *step;
} Denoise;

static gboolean
is_chroma (const GfLayout *layout, int plane)
{
  return layout->model == GF_COLOR_YUV && plane > 0;
}

static double
plane_strength (
    const GfLayout *layout, const GfDenoiseSettings *settings, int plane)
{
  if (layout->planes[plane].height == 0)
    return 0;
  return settings->strength *
      (is_chroma (layout, plane) ? settings->chroma_strength : 1);
}

static void
init_history (Denoise *self, int plane, GfArena *arena)
{
  const GfLayout *layout = &self->parent.layout;
  const int columns = gf_div_up (layout->planes[plane].width, 2);
  const int rows = gf_div_up (layout->planes[plane].height, 2);
  GfHistory *history = &self->histories[plane];

  history->prediction.warp.sub_x = layout->planes[plane].sub_x;
  history->prediction.warp.sub_y = layout->planes[plane].sub_y;
  for (int i = 0; i < 2; i++) {
    GfEstimate *estimate = i ? &history->next : &history->prediction.previous;

    gf_canvas_init (&estimate->estimate, arena, 2 * columns, 2 * rows);
    gf_canvas_init (&estimate->variance, arena, columns, rows);
  }
  gf_canvas_init (&history->certainty, arena, 2 * columns, rows);
  gf_filter_need_scratch (&self->parent, gf_temporal_scratch_size (history));
  gf_filter_need_scratch (&self->parent, gf_spatial_scratch_size (history));
}

/* The key plane's noise is reported even when nothing is filtered. */
static gboolean
is_metered (const Denoise *self, int plane)
{
  return self->active[plane] || plane == self->key;
}

static void
denoise_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Denoise *self = (Denoise *) filter;
  const GfLayout *layout = &filter->layout;

  self->n_colors = gf_layout_colors (layout);
  self->key = layout->model == GF_COLOR_RGB;
  for (int i = 0; i < self->n_colors; i++) {
    self->active[i] = plane_strength (layout, settings, i) > 0;
    if (self->active[i])
      init_history (self, i, arena);
    if (is_metered (self, i))
      gf_noise_meter_init (&self->meters[i], arena, layout->planes[i].width,
          layout->planes[i].height, !is_chroma (layout, i));
    gf_filter_need_scratch (filter, self->meters[i].scratch_size);
  }
  for (int i = 0; i < layout->n_planes; i++) {
    if (i >= self->n_colors || !self->active[i])
      gf_bypass_add (&self->bypass, filter, i, arena);
  }
  if (self->active[self->key])
    gf_motion_init (&self->motion, arena, layout->planes[0].width,
        layout->planes[0].height);
  gf_filter_need_scratch (filter, self->motion.scratch_size);
}

static gboolean
denoise_accepts (const GfFilter *filter, gconstpointer settings)
{
  const Denoise *self = (const Denoise *) filter;

  for (int i = 0; i < self->n_colors; i++) {
    if (self->active[i] != (plane_strength (&filter->layout, settings, i) > 0))
      return FALSE;
  }
  return TRUE;
}

/* Planes are passed through here, apart from the last pass: its bands are cut
 * at other rows, and two threads must not write one interleaved row. */
static void
measure_band (gpointer data, const GfBand *band)
{
  const Denoise *self = data;

  for (int i = 0; i < self->n_colors; i++) {
    if (is_metered (self, i))
      gf_noise_meter_measure (&self->meters[i], &self->step->in->planes[i],
          self->active[i] && self->step->index > 0
              ? &self->histories[i].prediction
              : NULL,
          band);
  }
  gf_bypass_run (&self->bypass, self->step, band);
}

static void
search_band (gpointer data, const GfBand *band)
{
  const Denoise *self = data;

  gf_motion_search (&self->motion, &self->search, band);
}

static void
temporal_band (gpointer data, const GfBand *band)
{
  const Denoise *self = data;

  for (int i = 0; i < self->n_colors; i++) {
    if (self->active[i])
      gf_temporal_run (&self->histories[i], &self->step->in->planes[i], band);
  }
}

static void
spatial_band (gpointer data, const GfBand *band)
{
  const Denoise *self = data;
  const GfStep *step = self->step;

  for (int i = 0; i < self->n_colors; i++) {
    if (self->active[i] && (step->out || i == self->key))
      gf_spatial_run (&self->histories[i], &step->in->planes[i],
          step->out ? &step->out->planes[i] : NULL,
          i == self->key ? &self->motion.cells : NULL, band);
  }
}

/* Levels for a sample value of 1.0. */
static double
full_scale (const GfLayout *layout)
{
  return (GF_LEVEL_MAX + 1.0) * layout->max / (layout->max + 1);
}

static GfNoise
plane_noise (const Denoise *self, int plane, double strength)
{
  const GfDenoiseSettings *settings = self->step->settings;
  const double sigma =
      settings->noise_sigma * full_scale (&self->parent.layout);
  GfNoise noise = sigma > 0 ? gf_noise_white ((float) (sigma * sigma))
                            : self->meters[plane].noise;

  const GfNoise *key = &self->meters[self->key].noise;

  for (int i = 0; i < GF_NOISE_SCALES; i++) {
    if (sigma == 0)
      noise.variance[i] = MAX (noise.variance[i],
          key->variance[i] * key->coded * CODED_CHROMA_SHARE);
    noise.variance[i] =
        MAX (noise.variance[i] * (float) (strength * strength), LEAST_VARIANCE);
  }
  return noise;
}

/* Codecs flatten a camera's chroma too, so luma speaks for it. */
static gboolean
is_clean (const Denoise *self, int plane)
{
  const int judge = is_chroma (&self->parent.layout, plane) ? self->key : plane;

  return self->meters[judge].survey.clean;
}

static void
update_meters (Denoise *self, gboolean afresh)
{
  for (int i = 0; i < self->n_colors; i++) {
    if (is_metered (self, i))
      gf_noise_meter_update (&self->meters[i], afresh);
  }
}

/* The last frame's estimates become the predictions. The search goes by the
 * last frame's noise, since measuring this one's needs the vectors. Without
 * motion compensation a few blocks are still searched, or moving texture would
 * be taken for noise or for a cut. */
static void
predict (Denoise *self)
{
  const GfDenoiseSettings *settings = self->step->settings;
  const GfNoise noise = plane_noise (self, self->key, 1);
  const GfNoiseMeter *meter = &self->meters[self->key];
  const gboolean all = settings->motion_compensation;

  for (int i = 0; i < self->n_colors; i++) {
    GfHistory *history = &self->histories[i];
    const GfEstimate spare = history->prediction.previous;

    history->prediction.previous = history->next;
    history->prediction.warp.motion = &self->motion;
    history->next = spare;
  }
  self->search = (GfMotionSearch){
    .plane = &self->step->in->planes[self->key],
    .reference = &self->histories[self->key].prediction.previous.estimate,
    .noise = gf_noise_variance (&noise, 0),
    .cell_noise = gf_noise_variance (&noise, 1) / 4,
    .columns = all ? self->motion.columns : meter->columns,
    .rows = all ? self->motion.rows : meter->rows,
  };
  gf_motion_advance (&self->motion);
  self->search.light =
      gf_motion_guess_light (&self->motion, self->search.plane);
  gf_workers_run_balanced (
      self->step->workers, self->search.rows, search_band, self);
}

/* After a cut nothing of the old scene is kept, not even its noise, so the
 * frame comes out as it would at the start of a stream. */
static void
blend (Denoise *self)
{
  const GfLayout *layout = &self->parent.layout;
  const GfDenoiseSettings *settings = self->step->settings;
  const gboolean repeats = self->meters[self->key].survey.repeats;
  gboolean afresh = self->step->index == 0;
  GfLight light = { 0 };

  if (repeats) {
    gf_motion_advance (&self->motion); /* back to the last real vectors */
  } else if (!afresh) {
    const GfLight rest = gf_motion_light (&self->motion);

    afresh = gf_motion_is_cut (&self->motion, &self->search, rest);
    light = gf_light_chain (rest, self->search.light);
  }
  if (afresh) {
    update_meters (self, TRUE);
    gf_motion_forget (&self->motion);
  }

  for (int i = 0; i < self->n_colors; i++) {
    GfHistory *history = &self->histories[i];
    const gboolean spared = settings->noise_sigma == 0 && is_clean (self, i);

    history->noise = plane_noise (
        self, i, spared ? 0 : plane_strength (layout, settings, i));
    history->afresh = afresh;
    history->repeats = repeats;
    history->light = is_chroma (layout, i) ? (GfLight){ 0 } : light;
    if (repeats || !settings->motion_compensation)
      history->prediction.warp.motion = NULL;
  }
  gf_workers_run (self->step->workers, temporal_band, self);
}

static void
denoise_step (GfFilter *filter, const GfStep *step)
{
  Denoise *self = (Denoise *) filter;

  self->step = step;
  if (self->active[self->key] && step->index > 0)
    predict (self);
  gf_workers_run (step->workers, measure_band, self);
  update_meters (self, step->index == 0);
  if (self->active[self->key])
    blend (self);
  gf_workers_run (step->workers, spatial_band, self);
}

static void
denoise_report (const GfFilter *filter, gpointer settings)
{
  const Denoise *self = (const Denoise *) filter;
  const double variance = is_clean (self, self->key)
      ? 0
      : gf_noise_variance (&self->meters[self->key].noise, 0);

  ((GfDenoiseSettings *) settings)->estimated_noise =
      MIN (sqrt (variance) / full_scale (&filter->layout), 1);
}

const GfFilterClass gf_denoise_class = {
  .size = sizeof (Denoise),
  .init = denoise_init,
  .accepts = denoise_accepts,
  .step = denoise_step,
  .report = denoise_report,
};
