/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "denoise.h"

#include <math.h>

#include "core/delay.h"
#include "history.h"
#include "noise.h"
#include "views.h"
#include "working.h"

/* For this many frames a scene has little history. */
#define YOUNG 8

typedef struct {
  GfFilter parent;
  int n_colors;
  GfWorkingSpace space;
  GfPicture converted;
  const GfPicture *in; /* the step's, or that */
  gboolean active[3];
  GfNoiseMeter meters[3];
  GfHistory histories[3];
  GfMotion motion;
  GfMotionSearch search;
  GfBypass bypass;
  const GfStep *step;
  gboolean afresh;
  int age; /* frames since then, up to YOUNG */
  GfLight light;
} Denoise;

static double
plane_strength (
    const GfLayout *layout, const GfDenoiseSettings *settings, int plane)
{
  if (layout->planes[plane].height == 0)
    return 0;
  return settings->strength * (plane > 0 ? settings->chroma_strength : 1);
}

static void
init_history (Denoise *self, int plane, GfArena *arena)
{
  const GfLayout *layout = &self->parent.layout;
  const int columns = gf_div_up (layout->planes[plane].width, 2);
  const int rows = gf_div_up (layout->planes[plane].height, 2);
  GfHistory *history = &self->histories[plane];

  history->width = layout->planes[plane].width;
  history->is_chroma = plane > 0;
  gf_noise_map_init_like (&history->noise, arena, &self->meters[plane].map);
  if (layout->limited_range)
    history->ranges =
        gf_arena_alloc (arena, sizeof (GfLevelRange) * GF_MAX_THREADS);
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

/* What estimated-noise reports is measured even when nothing is filtered. */
static gboolean
is_metered (const Denoise *self, int plane)
{
  return self->active[plane] ||
      gf_working_space_key_share (&self->space, plane) > 0;
}

static void
denoise_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Denoise *self = (Denoise *) filter;
  const GfLayout *layout = &filter->layout;

  self->n_colors = gf_layout_colors (layout);
  gf_working_space_init (&self->space, filter);
  self->converted = gf_working_picture_new (&self->space, arena);
  for (int i = 0; i < self->n_colors; i++) {
    self->active[i] = plane_strength (layout, settings, i) > 0;
    if (is_metered (self, i))
      gf_noise_meter_init (&self->meters[i], arena, layout->planes[i].width,
          layout->planes[i].height, i > 0 ? &self->meters[0] : NULL);
    if (self->active[i])
      init_history (self, i, arena);
    gf_filter_need_scratch (filter, self->meters[i].scratch_size);
  }
  for (int i = 0; i < layout->n_planes; i++) {
    if (i >= self->n_colors || !(self->active[i] || self->space.converts))
      gf_bypass_add (&self->bypass, filter, i, arena);
  }
  if (self->active[0])
    gf_motion_init (&self->motion, arena, layout->planes[0].width,
        layout->planes[0].height);
  gf_filter_need_scratch (filter, self->motion.scratch_size);
  gf_filter_need_scratch (filter, gf_views_scratch_size (layout));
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
      gf_noise_meter_measure (&self->meters[i], &self->in->planes[i],
          self->active[i] && !self->afresh ? &self->histories[i].prediction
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
      gf_temporal_run (&self->histories[i], &self->in->planes[i], band);
  }
}

/* Shrinking details can overshoot. Video within its legal range stays so, if no
 * sample leaves the range of the frame's own. */
static GfLevelRange
output_range (const Denoise *self, int plane)
{
  const GfLevelRange *ranges = self->histories[plane].ranges;
  GfLevelRange whole = ranges ? ranges[0] : (GfLevelRange){ 0, GF_LEVEL_MAX };

  for (int i = 1; ranges && i < GF_MAX_THREADS; i++)
    whole = (GfLevelRange){ MIN (whole.low, ranges[i].low),
      MAX (whole.high, ranges[i].high) };
  return whole;
}

static void
spatial_band (gpointer data, const GfBand *band)
{
  const Denoise *self = data;
  const GfPicture *out = self->step->out;

  if (out && self->space.converts)
    out = &self->converted;
  for (int i = 0; i < self->n_colors; i++) {
    if (self->active[i] && (out || i == 0))
      gf_spatial_run (&self->histories[i], out ? &out->planes[i] : NULL,
          output_range (self, i), i == 0 ? &self->motion.cells : NULL, band);
  }
}

static void
enter_band (gpointer data, const GfBand *band)
{
  const Denoise *self = data;

  gf_working_space_enter (&self->space, self->step->in, &self->converted, band);
}

static void
leave_band (gpointer data, const GfBand *band)
{
  const Denoise *self = data;

  gf_working_space_leave (
      &self->space, self->step->in, &self->converted, self->step->out, band);
}

static void
view_band (gpointer data, const GfBand *band)
{
  const Denoise *self = data;
  const GfStep *step = self->step;
  const GfDenoiseSettings *settings = step->settings;

  if (settings->output == GF_DENOISE_NOISE)
    gf_view_noise (&self->parent.layout, &self->meters[0].map,
        &self->in->planes[0], gf_working_space_scale (&self->space), step->out,
        band);
  else
    gf_view_removed (&self->parent.layout, step->in, step->out, band);
}

static void
set_noise (Denoise *self, int plane, double strength)
{
  const GfDenoiseSettings *settings = self->step->settings;
  const double sigma =
      settings->noise_sigma * strength * gf_working_space_scale (&self->space);
  GfNoiseMap *noise = &self->histories[plane].noise;

  if (settings->noise_sigma > 0)
    gf_noise_map_set_white (noise,
        (float) (sigma * sigma) * gf_working_space_share (&self->space, plane));
  else
    gf_noise_map_set_scaled (
        noise, &self->meters[plane].map, (float) (strength * strength));
}

/* Coarse noise can draw a vector off more than its variance alone tells. */
static float
misleading_variance (const GfSpectrum *noise, int scale)
{
  const float variance = gf_spectrum_variance (noise, scale);

  return variance +
      0.75f * MAX (gf_spectrum_variance (noise, scale + 2) - variance, 0);
}

/* The last frame's estimates become the predictions. The search goes by the
 * last frame's noise, since measuring this one's needs the vectors. Without
 * motion compensation a few blocks are still searched, or moving texture would
 * be taken for noise or for a cut. */
static void
predict (Denoise *self)
{
  const GfDenoiseSettings *settings = self->step->settings;
  const GfNoiseMap *tiles = &self->meters[0].map;
  const gboolean all = settings->motion_compensation;

  for (int i = 0; i < self->n_colors; i++) {
    GfHistory *history = &self->histories[i];
    const GfEstimate spare = history->prediction.previous;

    history->prediction.previous = history->next;
    history->prediction.warp.motion = &self->motion;
    history->next = spare;
  }
  set_noise (self, 0, 1);

  const GfSpectrum noise = gf_noise_map_mean (&self->histories[0].noise);
  self->search = (GfMotionSearch){
    .plane = &self->in->planes[0],
    .reference = &self->histories[0].prediction.previous.estimate,
    .noise = misleading_variance (&noise, 0),
    .cell_noise = misleading_variance (&noise, 1) / 4,
    .noise_is_guessed =
        settings->noise_sigma == 0 && self->meters[0].n_frames < 2,
    .columns = all ? self->motion.columns : tiles->columns,
    .rows = all ? self->motion.rows : tiles->rows,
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
follow_scene (Denoise *self)
{
  const GfLight rest = gf_motion_light (&self->motion);

  self->afresh = gf_motion_is_cut (&self->motion, &self->search, rest);
  self->light = gf_light_chain (rest, self->search.light);
}

static void
measure (Denoise *self)
{
  for (int i = 0; self->afresh && i < self->n_colors; i++)
    gf_noise_meter_reset (&self->meters[i]);
  gf_workers_run (self->step->workers, measure_band, self);
  for (int i = 0; i < self->n_colors; i++) {
    if (is_metered (self, i))
      gf_noise_meter_update (
          &self->meters[i], self->active[i] && !self->afresh);
  }
}

static void
blend (Denoise *self)
{
  const GfLayout *layout = &self->parent.layout;
  const GfDenoiseSettings *settings = self->step->settings;
  const gboolean repeats = self->meters[0].repeats, afresh = self->afresh;
  const GfLight light = repeats ? (GfLight){ 0 } : self->light;

  if (repeats)
    gf_motion_advance (&self->motion); /* back to the last real vectors */
  if (afresh)
    gf_motion_forget (&self->motion);
  self->age = afresh ? 0 : MIN (self->age + !repeats, YOUNG);

  for (int i = 0; i < self->n_colors; i++) {
    GfHistory *history = &self->histories[i];

    if (!self->active[i])
      continue;
    set_noise (self, i, plane_strength (layout, settings, i));
    history->n_stages = gf_spatial_count_stages (
        &history->noise, self->age < YOUNG || i > 0 ? 0 : history->n_stages);
    history->afresh = afresh;
    history->repeats = repeats;
    history->light = i > 0 ? (GfLight){ 0 } : light;
    if (repeats || !settings->motion_compensation)
      history->prediction.warp.motion = NULL;
    for (int k = 0; history->ranges && k < GF_MAX_THREADS; k++)
      history->ranges[k] = (GfLevelRange){ GF_LEVEL_MAX, 0 };
  }
  gf_workers_run (self->step->workers, temporal_band, self);
}

static void
denoise_step (GfFilter *filter, const GfStep *step)
{
  Denoise *self = (Denoise *) filter;

  self->step = step;
  self->in = self->space.converts ? &self->converted : step->in;
  self->afresh =
      gf_working_space_fit (&self->space, step->in, step->index == 0) ||
      step->index == 0;
  if (self->space.converts)
    gf_workers_run (step->workers, enter_band, self);
  if (self->active[0] && !self->afresh) {
    predict (self);
    follow_scene (self);
  }
  measure (self);
  if (self->active[0])
    blend (self);
  gf_workers_run (step->workers, spatial_band, self);
  if (step->out && self->space.converts)
    gf_workers_run (step->workers, leave_band, self);
  if (step->out &&
      ((const GfDenoiseSettings *) step->settings)->output != GF_DENOISE_IMAGE)
    gf_workers_run (step->workers, view_band, self);
}

static void
denoise_report (const GfFilter *filter, gpointer settings)
{
  const Denoise *self = (const Denoise *) filter;
  double variance = 0;

  for (int i = 0; i < self->n_colors; i++) {
    const float share = gf_working_space_key_share (&self->space, i);

    if (share > 0) {
      const GfSpectrum noise = gf_noise_map_mean (&self->meters[i].map);

      variance += share * gf_spectrum_variance (&noise, 0);
    }
  }
  ((GfDenoiseSettings *) settings)->estimated_noise =
      MIN (sqrt (variance) / gf_working_space_scale (&self->space), 1);
}

const GfFilterClass gf_denoise_class = {
  .size = sizeof (Denoise),
  .survives_drops = TRUE,
  .init = denoise_init,
  .accepts = denoise_accepts,
  .step = denoise_step,
  .report = denoise_report,
};
