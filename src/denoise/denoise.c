/* The denoiser's steps for each frame: motion search, the network, the temporal
 * mean and spatial shrinkage. A GfStream runs it for guideddenoise.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "denoise.h"

#include <math.h>

#include "state.h"

/* For this many frames a scene has little history. */
#define YOUNG 8

/* Frames of more samples are steered in blocks of 32x32 and not of 16x16. Their
 * objects are larger, and the network takes a quarter of the time. */
#define LARGE_FRAME (1024 * 576)

/* Luma is filtered at any strength, and so is all of RGB, so that
 * estimated-noise does not depend on a strength up to 1. A field may have no
 * rows. */
static int
count_planes (const GfLayout *layout, const GfDenoiseSettings *settings)
{
  if (layout->planes[0].height == 0)
    return 0;
  if (layout->model == GF_COLOR_YUV &&
      (layout->planes[1].height == 0 || settings->chroma_strength == 0))
    return 1;
  return gf_layout_colors (layout);
}

static int
denoise_delay (gconstpointer settings)
{
  return (int) ((const GfDenoiseSettings *) settings)->lookahead;
}

static void
denoise_init (GfFilter *filter, gconstpointer data, GfArena *arena)
{
  const GfDenoiseSettings *settings = data;
  GfDenoise *self = (GfDenoise *) filter;
  const GfLayout *layout = &filter->layout;
  const gboolean is_large =
      (settings->large_blocks && layout->planes[0].width > 2 * GF_BLOCK) ||
      layout->planes[0].width * layout->planes[0].height > LARGE_FRAME;
  const GfGrid grid = { layout, count_planes (layout, settings), is_large };

  self->n_planes = grid.n_planes;
  self->n_future = denoise_delay (settings);
  gf_working_space_init (&self->space, filter);
  gf_controllers_init (
      self->controllers, filter, &grid, gf_denoise_weights[0], arena);
  gf_block_map_init (&self->measured, arena, &grid, 0, 1);
  gf_track_init (&self->track, filter, &grid, arena);
  gf_output_init (
      &self->output, filter, &self->space, self->track.histories, arena);

  /* Finding dust takes one frame of the look-ahead. */
  const int length = denoise_delay (settings);
  if (settings->despeckle)
    gf_despeckler_init (&self->despeckler, filter, MIN (length, 1), arena);
  if (length > self->despeckler.delay)
    self->lookahead = gf_lookahead_new (
        filter, length - self->despeckler.delay, &grid, arena);
}

static gboolean
denoise_accepts (const GfFilter *filter, gconstpointer settings)
{
  const GfDenoise *self = (const GfDenoise *) filter;

  return self->n_planes == count_planes (&filter->layout, settings) &&
      (int) self->n_future == denoise_delay (settings) &&
      !self->despeckler.layout ==
      !((const GfDenoiseSettings *) settings)->despeckle;
}

/* Returns whether the frame starts a scene. The search goes by the last frame's
 * noise, since measuring this one's needs the vectors. Without motion
 * compensation a few blocks are still searched, or moving texture would be
 * taken for a cut. */
static gboolean
search_finds_cut (GfDenoise *self, const GfStep *step)
{
  const GfDenoiseSettings *settings = step->settings;
  GfTrack *track = &self->track;
  const GfHistory *luma = &track->histories[0];

  gf_track_search (track, step->workers, &self->in->planes[0],
      &luma->next.estimate, &luma->controls, settings->motion_compensation);
  return gf_motion_is_cut (&track->motion, &track->search, track->rest,
      settings->noise_sigma == 0 && self->age == 0);
}

static void
measure (GfDenoise *self, const GfStep *step)
{
  GfHistory *histories = self->track.histories;

  gf_controllers_run (
      self->controllers, histories, step->workers, self->in, TRUE);
  for (int i = 0; i < self->n_planes; i++)
    self->variances[i] = gf_controls_mean_noise (&histories[i].controls).sample;
  for (int row = 0; row < self->measured.rows; row++)
    memcpy (gf_block_map_row (&self->measured, row, 0),
        gf_block_map_row (&histories[0].controls, row, GF_NOISE_SAMPLE),
        sizeof (float) * self->measured.columns);
}

static void
apply_settings (GfDenoise *self, const GfDenoiseSettings *settings, int plane)
{
  GfHistory *history = &self->track.histories[plane];

  history->strength = (float) (settings->strength *
      (plane > 0 ? settings->chroma_strength : 1));
  /* RGB is dithered in brightness alone, which moves all three components. */
  history->dither = settings->dither &&
          (plane == 0 || self->parent.layout.model != GF_COLOR_RGB)
      ? (int) self->space.zoom
      : 0;
  if (settings->noise_sigma > 0)
    gf_controls_set_white (&history->controls,
        (float) settings->noise_sigma * gf_working_space_scale (&self->space) *
            sqrtf (gf_working_space_share (&self->space, plane)));
  history->n_stages = gf_spatial_count_stages (
      &history->controls, self->age < YOUNG ? 0 : history->n_stages);
  history->n_stages = MIN (history->n_stages, (int) settings->max_scales);
}

/* A frame that repeats the last is no new evidence, and keeps its controls.
 * After a cut nothing of the old scene is kept, not even its noise. */
static void
update_mean (GfDenoise *self, const GfStep *step, gboolean afresh)
{
  const GfDenoiseSettings *settings = step->settings;
  GfTrack *track = &self->track;
  const gboolean repeats =
      gf_controllers_compare (self->controllers, step->workers, self->in) &&
      !afresh;

  afresh = afresh || (!repeats && search_finds_cut (self, step));
  if (afresh)
    gf_motion_reset (&track->motion);
  self->age = afresh ? 0 : MIN (self->age + !repeats, YOUNG);
  for (int i = 0; i < self->n_planes; i++) {
    track->histories[i].afresh = afresh;
    track->histories[i].repeats = repeats;
    track->histories[i].searched = &track->motion;
  }

  gf_histories_start_frame (track->histories,
      settings->motion_compensation && !repeats ? &track->motion : NULL,
      repeats ? (GfIllumination){ 0 } : track->light);
  if (!repeats || self->noise_is_given != (settings->noise_sigma > 0))
    measure (self, step);
  self->noise_is_given = settings->noise_sigma > 0;
  for (int i = 0; i < self->n_planes; i++)
    apply_settings (self, settings, i);
  gf_histories_blend (track->histories, step->workers, self->in);
}

/* With look-ahead, the result only serves the next frame's search. */
static void
take_input (GfDenoise *self, const GfStep *step)
{
  const GfDenoiseSettings *settings = step->settings;
  const GfHistory *histories = self->track.histories;
  const GfPaddedPlane *cells = &self->track.motion.cells;
  const gboolean is_rescaled =
      gf_working_space_fit (&self->space, step->in, step->index == 0);

  self->in =
      gf_output_enter (&self->output, step->workers, &self->space, step->in);
  if (self->n_planes > 0)
    update_mean (self, step, is_rescaled || step->index == 0);

  const GfDenoiseFrame frame = { *step->in, self->space, settings->output,
    { histories[0], histories[1], histories[2] }, self->measured,
    self->noise_is_given, (int) settings->max_scales };
  gf_output_write (&self->output, step->workers, &frame,
      self->lookahead ? NULL : step->out, cells);
  if (self->lookahead)
    gf_lookahead_add (self->lookahead, step, &frame, self->controllers, cells);
}

static void
run_step (GfDenoise *self, const GfStep *step)
{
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

/* Of luma, or of RGB's green, in levels. */
static float
measured_deviation (const GfDenoise *self)
{
  float variance = 0;

  for (int i = 0; i < self->n_planes; i++)
    variance +=
        gf_working_space_key_share (&self->space, i) * self->variances[i];
  return sqrtf (variance);
}

/* The despeckled frames are the input of all the rest. */
static void
denoise_step (GfFilter *filter, const GfStep *step)
{
  GfDenoise *self = (GfDenoise *) filter;

  if (!self->despeckler.layout) {
    run_step (self, step);
    return;
  }

  /* Its thresholds go by the signal's range. */
  if (step->index == 0)
    gf_working_space_fit (&self->space, step->in, TRUE);

  const gint64 index = step->index - self->despeckler.delay;
  /* The working space may have enlarged the signal. */
  const float shrink = GF_U14_MAX / gf_working_space_scale (&self->space);
  const GfPicture *in = gf_despeckler_step (&self->despeckler, step,
      shrink * sqrtf (GF_CODE_VARIANCE),
      index > 0 ? shrink * measured_deviation (self) : 0);
  gconstpointer settings =
      self->despeckler.delay ? &self->despeckled : step->settings;

  if (index >= 0)
    run_step (self,
        &(GfStep){ index, MIN (step->length, index + 1), in,
            in ? settings : NULL, step->out, step->workers });
  if (step->in)
    self->despeckled = *(const GfDenoiseSettings *) step->settings;
}

static void
denoise_report (const GfFilter *filter, gpointer settings)
{
  const GfDenoise *self = (const GfDenoise *) filter;

  ((GfDenoiseSettings *) settings)->estimated_noise = MIN (
      measured_deviation (self) / gf_working_space_scale (&self->space), 1);
}

const GfFilterClass gf_denoise_class = {
  .size = sizeof (GfDenoise),
  .survives_drops = TRUE,
  .init = denoise_init,
  .accepts = denoise_accepts,
  .step = denoise_step,
  .delay = denoise_delay,
  .report = denoise_report,
};
