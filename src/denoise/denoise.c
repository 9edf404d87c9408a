/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "denoise.h"

#include <math.h>

#include "lookahead.h"
#include "noise.h"

/* For this many frames a scene has little history. */
#define YOUNG 8

typedef struct {
  GfFilter parent;
  GfWorkingSpace space;
  GfNoiseMeter meters[3]; /* those of planes that need none have no width */
  GfTrack track;
  GfOutput output;
  guint n_future;
  GfLookahead *lookahead;

  /* Of the newest frame. */
  const GfPicture *in; /* in the working space */
  gboolean afresh;     /* it starts a scene */
  int age;             /* frames since one did, up to YOUNG */
} Denoise;

static double
plane_strength (
    const GfLayout *layout, const GfDenoiseSettings *settings, int plane)
{
  if (plane >= gf_layout_colors (layout) || layout->planes[plane].height == 0)
    return 0;
  return settings->strength * (plane > 0 ? settings->chroma_strength : 1);
}

static gboolean
is_filtered (const Denoise *self, int plane)
{
  return self->track.histories[plane].width > 0;
}

static int
denoise_delay (gconstpointer settings)
{
  return (int) ((const GfDenoiseSettings *) settings)->lookahead;
}

static void
denoise_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Denoise *self = (Denoise *) filter;
  const GfLayout *layout = &filter->layout;
  const GfNoiseMap *maps[3] = { NULL };

  gf_working_space_init (&self->space, filter);
  for (int i = 0; i < gf_layout_colors (layout); i++) {
    if (plane_strength (layout, settings, i) > 0)
      maps[i] = &self->meters[i].map;
    /* What estimated-noise reports is measured even if nothing is filtered. */
    if (maps[i] || gf_working_space_key_share (&self->space, i) > 0)
      gf_noise_meter_init (&self->meters[i], arena, layout->planes[i].width,
          layout->planes[i].height, i > 0 ? &self->meters[0] : NULL);
    gf_filter_need_scratch (filter, self->meters[i].scratch_size);
  }
  gf_track_init (&self->track, filter, maps, arena);
  gf_output_init (
      &self->output, filter, &self->space, self->track.histories, arena);
  self->n_future = denoise_delay (settings);
  if (self->n_future > 0)
    self->lookahead = gf_lookahead_new (filter, denoise_delay (settings),
        &self->track, &self->meters[0].map, arena);
}

static gboolean
denoise_accepts (const GfFilter *filter, gconstpointer settings)
{
  const Denoise *self = (const Denoise *) filter;

  for (int i = 0; i < 3; i++) {
    if (is_filtered (self, i) !=
        (plane_strength (&filter->layout, settings, i) > 0))
      return FALSE;
  }
  return self->n_future == ((const GfDenoiseSettings *) settings)->lookahead;
}

static void
set_noise (Denoise *self, const GfDenoiseSettings *settings, int plane,
    double strength)
{
  const double sigma =
      settings->noise_sigma * strength * gf_working_space_scale (&self->space);
  GfNoiseMap *noise = &self->track.histories[plane].noise;

  self->track.histories[plane].weakening = (float) MIN (strength * strength, 1);
  if (settings->noise_sigma > 0)
    gf_noise_map_set_white (noise,
        (float) (sigma * sigma) * gf_working_space_share (&self->space, plane));
  else
    gf_noise_meter_get_map (
        &self->meters[plane], noise, (float) (strength * strength));
}

/* The search goes by the last frame's noise, since measuring this one's needs
 * the vectors. Without motion compensation a few blocks are still searched, or
 * moving texture would be taken for noise or for a cut. After a cut nothing of
 * the old scene is kept, not even its noise. */
static void
follow_scene (Denoise *self, const GfStep *step)
{
  const GfDenoiseSettings *settings = step->settings;
  GfTrack *track = &self->track;
  const GfHistory *first = &track->histories[0];

  gf_track_turn (track);
  set_noise (self, settings, 0, 1);
  gf_track_search (track, step->workers, &self->in->planes[0],
      &first->prediction.previous.estimate, &first->noise,
      settings->motion_compensation);
  self->afresh = gf_motion_is_cut (&track->motion, &track->search, track->rest,
      settings->noise_sigma == 0 && self->meters[0].n_frames < 2);
}

static const GfPrediction *
prediction_of (const Denoise *self, int plane)
{
  return is_filtered (self, plane) && !self->afresh
      ? &self->track.histories[plane].prediction
      : NULL;
}

static void
measure_band (gpointer data, const GfBand *band)
{
  const Denoise *self = data;

  for (int i = 0; i < 3; i++) {
    if (self->meters[i].width > 0)
      gf_noise_meter_measure (&self->meters[i], &self->in->planes[i],
          prediction_of (self, i), band);
  }
}

static void
measure (Denoise *self, const GfStep *step)
{
  for (int i = 0; self->afresh && i < 3; i++)
    gf_noise_meter_reset (&self->meters[i]);
  gf_workers_run (step->workers, measure_band, self);
  for (int i = 0; i < 3; i++) {
    if (self->meters[i].width > 0)
      gf_noise_meter_update (&self->meters[i], prediction_of (self, i) != NULL);
  }
}

static void
blend (Denoise *self, const GfStep *step)
{
  const GfDenoiseSettings *settings = step->settings;
  const gboolean repeats = self->meters[0].repeats;
  GfTrack *track = &self->track;

  if (repeats)
    gf_motion_retreat (&track->motion);
  if (self->afresh)
    gf_motion_forget (&track->motion);
  self->age = self->afresh ? 0 : MIN (self->age + !repeats, YOUNG);

  for (int i = 0; i < 3; i++) {
    GfHistory *history = &track->histories[i];

    if (!is_filtered (self, i))
      continue;
    set_noise (
        self, settings, i, plane_strength (&self->parent.layout, settings, i));
    history->n_stages = gf_spatial_count_stages (
        &history->noise, self->age < YOUNG ? 0 : history->n_stages);
    history->n_stages = MIN (history->n_stages, (int) settings->max_scales);
    history->afresh = self->afresh;
    history->repeats = repeats;
    history->searched = repeats ? NULL : &track->motion;
    history->light = i > 0 || repeats ? (GfLight){ 0 } : track->light;
    if (repeats || !settings->motion_compensation)
      history->prediction.warp.motion = NULL;
  }
  gf_histories_blend (track->histories, step->workers, self->in);
}

/* With look-ahead, the result only serves the next frame's search. */
static void
take_input (Denoise *self, const GfStep *step)
{
  const GfDenoiseSettings *settings = step->settings;
  const GfHistory *histories = self->track.histories;
  const GfCanvas *cells = &self->track.motion.cells;

  self->afresh =
      gf_working_space_fit (&self->space, step->in, step->index == 0) ||
      step->index == 0;
  self->in =
      gf_output_enter (&self->output, step->workers, &self->space, step->in);
  if (is_filtered (self, 0) && !self->afresh)
    follow_scene (self, step);
  measure (self, step);
  if (is_filtered (self, 0))
    blend (self, step);

  const GfDenoiseFrame frame = { *step->in, self->space, settings->output,
    { histories[0], histories[1], histories[2] }, self->meters[0].map,
    (int) settings->max_scales };
  gf_output_write (&self->output, step->workers, &frame,
      self->lookahead ? NULL : step->out, cells);
  if (self->lookahead)
    gf_lookahead_add (self->lookahead, step, &frame, cells, self->age);
}

static void
denoise_step (GfFilter *filter, const GfStep *step)
{
  Denoise *self = (Denoise *) filter;

  if (step->in)
    take_input (self, step);

  const GfDenoiseFrame *frame = self->lookahead
      ? gf_lookahead_take (self->lookahead, step, &self->output)
      : NULL;
  if (frame && step->out) {
    gf_output_enter (&self->output, step->workers, &frame->space, &frame->in);
    gf_output_write (&self->output, step->workers, frame, step->out, NULL);
  }
}

static void
denoise_report (const GfFilter *filter, gpointer settings)
{
  const Denoise *self = (const Denoise *) filter;
  double variance = 0;

  for (int i = 0; i < gf_layout_colors (&filter->layout); i++) {
    const GfSpectrum noise = gf_noise_map_mean (&self->meters[i].map);

    variance += gf_working_space_key_share (&self->space, i) *
        gf_spectrum_variance (&noise, 0);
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
  .delay = denoise_delay,
  .report = denoise_report,
};
