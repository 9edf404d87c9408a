/* The video denoiser: a motion-compensated Kalman filter in time, then wavelet
 * shrinkage in space, both controlled by a small recurrent network. A GfStream
 * runs it for guideddenoise. The steps for a frame are:
 *
 * 1. If asked, remove impulse noise (despeckle.c).
 * 2. Convert RGB and deep formats to the internal format (format.c).
 * 3. Estimate block motion against the last state, and detect cuts (kalman.c).
 * 4. Predict: move the last state along the vectors (prediction.c).
 * 5. Run the network on statistics of the frame and of its residual against
 *    the prediction. It estimates each block's noise, and sets the thresholds
 *    of the next steps, which are called controls (controller.c). While the
 *    noise is steady and white, it runs on only one frame in three.
 * 6. Update: blend the frame into the prediction, with a gain that rises where
 *    the residual shows a change, and track the variance (temporal.c).
 * 7. With look-ahead, fuse that with a backward filter's state (lookahead.c).
 * 8. Shrink the details that the remaining variance explains (spatial.c), and
 *    write the output (output.c). That result does not feed back into the
 *    state, so blur does not accumulate.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "denoise.h"

#include <math.h>

#include "spatial.h"
#include "state.h"

/* For this many frames of a scene, the Kalman filter leaves so much noise that
 * all spatial stages run, and the network's state is still converging. */
#define SETTLING_FRAMES 8

/* After those, it runs once in this many frames, if the noise allows. */
#define NETWORK_PERIOD 3

/* Noise counts as white if its variance in cells and in 8x8 windows is at most
 * this many times that in samples. */
#define WHITE_RATIO 1.2f

/* Below this variance, a sigma of two 8-bit code values, much of what the
 * network measures is the picture's own detail. */
#define FAINT_NOISE (4 * GF_CODE_VARIANCE)

/* In frames of more samples than this, the network works on blocks of 32x32 and
 * not of 16x16. Their objects are larger, and it takes a quarter of the time.
 */
#define LARGE_FRAME (1024 * 576)

/* Returns how many planes are filtered. Luma is filtered at any strength, and
 * so is all of RGB, so that estimated-noise does not depend on a strength up
 * to 1. A field may have no rows. */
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
  self->delay = denoise_delay (settings);
  gf_internal_format_init (&self->format, filter, arena);
  gf_kalman_init (&self->forward, filter, &grid, arena);
  gf_controllers_init (self->controllers, self->forward.planes, filter, &grid,
      gf_denoise_weights[0], arena);
  self->measured = gf_block_map_new (arena, &grid, 0, 1);
  gf_output_init (&self->bypass, filter, self->forward.planes,
      self->format.converts, arena);

  /* Finding dust takes one frame of the look-ahead. */
  if (settings->despeckle)
    gf_despeckler_init (&self->despeckler, filter, MIN (self->delay, 1), arena);
  if (self->delay > self->despeckler.delay)
    self->lookahead = gf_lookahead_new (
        filter, self->delay - self->despeckler.delay, &grid, arena);
}

static gboolean
denoise_accepts (const GfFilter *filter, gconstpointer settings)
{
  const GfDenoise *self = (const GfDenoise *) filter;

  return self->n_planes == count_planes (&filter->layout, settings) &&
      self->delay == denoise_delay (settings) &&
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
  GfKalman *forward = &self->forward;
  const GfKalmanPlane *luma = &forward->planes[0];

  gf_kalman_search (forward, step->workers, &self->in->planes[0],
      &luma->updated.mean, &luma->controls, settings->motion_compensation);
  return gf_motion_is_cut (&forward->motion, &forward->search,
      forward->residual_illumination,
      settings->noise_sigma == 0 && self->scene_age == 0);
}

/* Returns whether the network's controls can serve for later frames too. They
 * can for steady white noise, whose statistics are the same in every frame. A
 * codec's noise, interference and faint noise vary from block to block and from
 * frame to frame, and the network must see them to tell them from the picture.
 * Its estimate also converges only as it runs. */
static gboolean
controls_are_reusable (const GfDenoise *self)
{
  const GfNoise noise = self->noise[0];

  return self->scene_age >= SETTLING_FRAMES && !self->noise_is_changing &&
      noise.sample >= FAINT_NOISE &&
      MAX (noise.cell, noise.window) <= WHITE_RATIO * noise.sample;
}

/* Counts a new frame, and returns whether the network must run on it; if not,
 * the last controls serve. They are out of date if the difference between
 * frames has doubled or halved, as at a codec's key frame. Look-ahead is for
 * quality, and skips nothing. */
static gboolean
network_is_due (GfDenoise *self, const GfDenoiseSettings *settings)
{
  const float change = gf_controller_mean_change (&self->controllers[0]);

  if (++self->n_skipped < NETWORK_PERIOD && controls_are_reusable (self) &&
      fabsf (change - self->change) <= 1 && !self->lookahead &&
      !settings->every_frame)
    return FALSE;
  self->n_skipped = 0;
  self->change = change;
  return TRUE;
}

/* Runs the network, and records its noise estimate. */
static void
measure (GfDenoise *self, const GfStep *step)
{
  GfKalmanPlane *planes = self->forward.planes;
  const float before = self->noise[0].sample;

  gf_controllers_run (self->controllers, planes, step->workers, self->in);
  for (int i = 0; i < self->n_planes; i++)
    self->noise[i] = gf_controls_mean_noise (&planes[i].controls);
  /* The variance has moved by a tenth, and by more than rounding explains. */
  self->noise_is_changing = fabsf (self->noise[0].sample - before) >
      0.1f * before + GF_CODE_VARIANCE / 4;
  for (int row = 0; row < self->measured.rows; row++)
    memcpy (gf_block_map_row (&self->measured, row, 0),
        gf_block_map_row (&planes[0].controls, row, GF_NOISE_SAMPLE),
        sizeof (float) * self->measured.columns);
}

static void
apply_settings (GfDenoise *self, const GfDenoiseSettings *settings, int plane)
{
  GfKalmanPlane *kalman = &self->forward.planes[plane];

  kalman->strength = (float) (settings->strength *
      (plane > 0 ? settings->chroma_strength : 1));
  /* RGB is dithered in brightness alone, which moves all three components. */
  kalman->dither_step = settings->dither &&
          (plane == 0 || self->parent.layout.model != GF_COLOR_RGB)
      ? (int) self->format.gain
      : 0;
  if (settings->noise_sigma > 0)
    gf_controls_set_white (&kalman->controls,
        (float) settings->noise_sigma *
            gf_internal_format_scale (&self->format) *
            sqrtf (gf_internal_format_noise_gain (&self->format, plane)));
  kalman->n_stages = gf_spatial_count_stages (
      self->noise_is_given ? (GfNoise){ 1, 1, 1 } : self->noise[plane],
      self->scene_age < SETTLING_FRAMES ? 0 : kalman->n_stages);
  kalman->n_stages = MIN (kalman->n_stages, (int) settings->max_scales);
}

/* Runs the Kalman filter on the new frame. A duplicate of the last frame is no
 * new measurement, and keeps its controls. After a cut nothing of the old scene
 * is kept, not even its noise estimate. */
static void
filter_in_time (GfDenoise *self, const GfStep *step, gboolean is_first)
{
  const GfDenoiseSettings *settings = step->settings;
  GfKalman *forward = &self->forward;
  const gboolean is_duplicate =
      gf_controllers_compare (self->controllers, step->workers, self->in) &&
      !is_first;

  is_first = is_first || (!is_duplicate && search_finds_cut (self, step));
  if (is_first)
    gf_motion_reset (&forward->motion);
  self->scene_age =
      is_first ? 0 : MIN (self->scene_age + !is_duplicate, SETTLING_FRAMES);
  for (int i = 0; i < self->n_planes; i++) {
    forward->planes[i].is_first = is_first;
    forward->planes[i].is_duplicate = is_duplicate;
    forward->planes[i].searched = &forward->motion;
  }

  gf_kalman_start_frame (forward->planes,
      settings->motion_compensation && !is_duplicate ? &forward->motion : NULL,
      is_duplicate ? (GfIllumination){ 0 } : forward->illumination);
  if ((!is_duplicate && network_is_due (self, settings)) ||
      self->noise_is_given != (settings->noise_sigma > 0))
    measure (self, step);
  self->noise_is_given = settings->noise_sigma > 0;
  for (int i = 0; i < self->n_planes; i++)
    apply_settings (self, settings, i);
  gf_kalman_update (forward->planes, step->workers, self->in);
}

/* Filters the step's input. With look-ahead, the spatial result only serves the
 * next frame's motion search. */
static void
take_input (GfDenoise *self, const GfStep *step)
{
  const GfDenoiseSettings *settings = step->settings;
  const GfKalmanPlane *planes = self->forward.planes;
  const GfPaddedPlane *cells = &self->forward.motion.cells;
  const gboolean is_rescaled =
      gf_internal_format_fit (&self->format, step->in, step->index == 0);

  self->in = gf_internal_format_import (&self->format, step->in, step->workers);
  if (self->n_planes > 0)
    filter_in_time (self, step, is_rescaled || step->index == 0);

  const GfDenoiseFrame frame = { *step->in, self->format, settings->output,
    { planes[0], planes[1], planes[2] }, self->measured, self->noise_is_given,
    (int) settings->max_scales };
  gf_output_write (&self->bypass, step->workers, &frame,
      self->lookahead ? NULL : step->out, cells);
  if (self->lookahead)
    gf_lookahead_add (self->lookahead, step, &frame, self->controllers, cells);
}

static void
run_step (GfDenoise *self, const GfStep *step)
{
  if (step->in)
    take_input (self, step);

  const GfDenoiseFrame *frame =
      self->lookahead ? gf_lookahead_take (self->lookahead, step) : NULL;
  if (frame && step->out) {
    gf_internal_format_import (&frame->format, &frame->in, step->workers);
    gf_output_write (&self->bypass, step->workers, frame, step->out, NULL);
  }
}

/* Returns the sigma of the noise in luma, or in RGB's green, in 14-bit units.
 */
static float
measured_deviation (const GfDenoise *self)
{
  float variance = 0;

  for (int i = 0; i < self->n_planes; i++)
    variance += gf_internal_format_luma_weight (&self->format, i) *
        self->noise[i].sample;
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

  /* The despeckler's thresholds depend on the signal's range. */
  if (step->index == 0)
    gf_internal_format_fit (&self->format, step->in, TRUE);

  const gint64 index = step->index - self->despeckler.delay;
  /* The internal format may have amplified the signal. */
  const float to_full_range =
      GF_U14_MAX / gf_internal_format_scale (&self->format);
  const GfPicture *in = gf_despeckler_step (&self->despeckler, step,
      to_full_range * sqrtf (GF_CODE_VARIANCE),
      index > 0 ? to_full_range * measured_deviation (self) : 0);
  gconstpointer settings =
      self->despeckler.delay ? &self->delayed : step->settings;

  if (index >= 0)
    run_step (self,
        &(GfStep){ index, MIN (step->length, index + 1), in,
            in ? settings : NULL, step->out, step->workers });
  if (step->in)
    self->delayed = *(const GfDenoiseSettings *) step->settings;
}

static void
denoise_report (const GfFilter *filter, gpointer settings)
{
  const GfDenoise *self = (const GfDenoise *) filter;

  ((GfDenoiseSettings *) settings)->estimated_noise = MIN (
      measured_deviation (self) / gf_internal_format_scale (&self->format), 1);
}

static void
denoise_describe (const GfFilter *filter, GString *text)
{
  const GfDenoise *self = (const GfDenoise *) filter;

  g_string_append_printf (text,
      "planes %d, %s format, network blocks of %d, look-ahead %d, despeckle %s",
      self->n_planes, self->format.converts ? "internal" : "native",
      GF_BLOCK << self->measured.shift, self->delay,
      self->despeckler.layout ? "on" : "off");
}

const GfFilterClass gf_denoise_class = {
  .size = sizeof (GfDenoise),
  .survives_drops = TRUE,
  .init = denoise_init,
  .accepts = denoise_accepts,
  .step = denoise_step,
  .delay = denoise_delay,
  .report = denoise_report,
  .describe = denoise_describe,
};
