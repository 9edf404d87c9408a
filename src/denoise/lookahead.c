/* The fixed-lag smoother of lookahead.h, for denoise.c. One backward run
 * predicts a group of frames from their future, so that the time for a frame
 * does not grow with the look-ahead. A run is divided into one part for each
 * frame of its group. Each input frame advances it by one part, and it ends
 * just as the group's first frame is due.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lookahead.h"

/* The look-ahead is this many groups long. */
#define GROUPS 4

/* A frame that waits for its future. */
typedef struct {
  GfDenoiseFrame frame; /* with the forward state */
  GfBlockMap states[3]; /* of the forward controllers */
  GfMotion motion;      /* to the next frame, as is @illumination */
  GfIllumination illumination;
  gboolean is_compensated;
} Slot;

/* The backward filter's state after the next frame, which predicts a frame from
 * its future alone. */
typedef struct {
  GfEstimate planes[3];
  gboolean exists;         /* FALSE if the frame has no future in its scene */
  const Slot *motion_slot; /* has the vectors that move @planes to the frame */
} Prediction;

struct GfLookahead {
  int length, group, n_planes;
  Slot slots[GF_MAX_LOOKAHEAD + 1];
  Prediction predictions[(GF_MAX_LOOKAHEAD + GROUPS - 1) / GROUPS];

  GfKalman backward;
  gboolean has_future; /* the run has seen a frame of this scene */
  /* Whether the backward state has been given the vectors for its next
   * prediction, and the slot that has them. */
  gboolean is_predicted;
  const Slot *motion_slot;

  GfKalmanPlane fused[3]; /* the memory of the fusion's results */
  GfFusion fusion;
};

static void
init_slot (
    const GfLookahead *self, Slot *slot, const GfGrid *grid, GfArena *arena)
{
  const GfLayout *layout = grid->layout;
  GfDenoiseFrame *frame = &slot->frame;

  frame->measured = gf_block_map_new (arena, grid, 0, 1);
  for (int i = 0; i < layout->n_planes; i++)
    frame->in.planes[i] = gf_plane_new (
        arena, layout->planes[i].width, layout->planes[i].height, layout->max);
  for (int i = 0; i < self->n_planes; i++) {
    frame->planes[i].updated = gf_estimate_new (arena, layout, i);
    frame->planes[i].controls = gf_block_map_new (arena, grid, i, GF_N_OUTPUTS);
    slot->states[i] = gf_block_map_new (arena, grid, i, GF_N_STATES);
  }
  slot->motion = self->backward.motion;
  slot->motion.matches =
      gf_arena_alloc (arena, gf_motion_matches_size (&slot->motion));
}

GfLookahead *
gf_lookahead_new (
    GfFilter *filter, int length, const GfGrid *grid, GfArena *arena)
{
  GfLookahead *self = gf_arena_alloc_object (arena, sizeof (GfLookahead));

  if (!self)
    return NULL;
  self->length = length;
  self->group = gf_div_up (length, GROUPS);
  self->n_planes = grid->n_planes;
  gf_kalman_init (&self->backward, filter, grid, arena);
  gf_controllers_init (self->fusion.controllers, self->backward.planes, filter,
      grid, gf_denoise_weights[1], arena);
  for (int i = 0; i < self->n_planes; i++) {
    /* The fusion borrows the inverse sigma and the controls, which the backward
     * run does not need. */
    self->fused[i] = self->backward.planes[i];
    self->fused[i].updated = gf_estimate_new (arena, grid->layout, i);
    for (int k = 0; k < self->group; k++)
      self->predictions[k].planes[i] = gf_estimate_new (arena, grid->layout, i);
  }
  for (int i = 0; i <= length; i++)
    init_slot (self, &self->slots[i], grid, arena);
  return self;
}

GfFusion *
gf_lookahead_fusion (GfLookahead *self)
{
  return &self->fusion;
}

static Slot *
slot_of (GfLookahead *self, gint64 index)
{
  return &self->slots[index % (self->length + 1)];
}

/* A run fills its group from the last frame, while the group before is used
 * from the first. So groups take the memory in opposite orders. */
static Prediction *
prediction_of (GfLookahead *self, gint64 index)
{
  const gint64 place = index % self->group;

  return &self->predictions[index / self->group % 2 ? self->group - 1 - place
                                                    : place];
}

typedef struct {
  GfEstimate from[3], to[3];
  const GfPicture *in, *stored; /* or NULL */
} Copy;

static void
copy_band (gpointer data, const GfBand *band)
{
  const Copy *copy = data;

  for (int i = 0; copy->in && i < GF_MAX_PLANES; i++) {
    const GfPlane *plane = &copy->stored->planes[i];
    const GfRows rows = gf_band_rows (band, plane->height);

    for (int y = rows.start; y < rows.end; y++)
      gf_plane_read_row (&copy->in->planes[i], y, gf_plane_row (plane, y));
  }
  for (int i = 0; i < 3 && copy->to[i].mean.data; i++) {
    gf_mirrored_copy (&copy->to[i].mean, &copy->from[i].mean, band);
    gf_mirrored_copy (&copy->to[i].variance, &copy->from[i].variance, band);
  }
}

static void
store_frame (const GfLookahead *self, GfDenoiseFrame *stored,
    const GfDenoiseFrame *frame, GfWorkers *workers)
{
  const GfDenoiseFrame memory = *stored;
  Copy copy = { .in = &frame->in, .stored = &memory.in };

  *stored = *frame;
  stored->in = memory.in;
  stored->measured = memory.measured;
  gf_block_map_copy (&stored->measured, &frame->measured);
  for (int i = 0; i < self->n_planes; i++) {
    GfKalmanPlane *kalman = &stored->planes[i];

    copy.from[i] = kalman->updated;
    copy.to[i] = kalman->updated = memory.planes[i].updated;
    kalman->controls = memory.planes[i].controls;
    gf_block_map_copy (&kalman->controls, &frame->planes[i].controls);
  }
  gf_workers_run (workers, copy_band, &copy);
}

/* Finds the vectors from the last frame to this one. Both are denoised already,
 * so these vectors are better than the forward ones. */
static void
search_backward (
    GfLookahead *self, const GfStep *step, const GfPaddedPlane *cells)
{
  const GfDenoiseSettings *settings = step->settings;
  const GfKalmanPlane *after = &slot_of (self, step->index)->frame.planes[0];
  Slot *slot = slot_of (self, step->index - 1);
  const GfPlane plane =
      gf_mirrored_as_plane (&slot->frame.planes[0].updated.mean);
  GfKalman *backward = &self->backward;

  backward->motion.cells = *cells;
  gf_kalman_search (backward, step->workers, &plane, &after->updated.mean,
      &after->controls, settings->motion_compensation);
  memcpy (slot->motion.matches, backward->motion.matches,
      gf_motion_matches_size (&slot->motion));
  slot->illumination = backward->illumination;
  slot->is_compensated = settings->motion_compensation;
}

void
gf_lookahead_add (GfLookahead *self, const GfStep *step,
    const GfDenoiseFrame *frame, const GfController controllers[3],
    const GfPaddedPlane *cells)
{
  const GfKalmanPlane *luma = &frame->planes[0];
  Slot *slot = slot_of (self, step->index);

  store_frame (self, &slot->frame, frame, step->workers);
  for (int i = 0; i < self->n_planes; i++)
    gf_block_map_copy (&slot->states[i], &controllers[i].state);
  if (luma->is_first)
    gf_motion_reset (&self->backward.motion);
  else if (self->n_planes > 0 && !luma->is_duplicate)
    search_backward (self, step, cells);
}

static const GfMotion *
motion_of (const Slot *slot)
{
  return slot->is_compensated ? &slot->motion : NULL;
}

static void
store_prediction (GfLookahead *self, Prediction *prediction, GfWorkers *workers)
{
  Copy copy = { 0 };

  for (int i = 0; i < self->n_planes; i++) {
    copy.from[i] = self->backward.planes[i].previous;
    copy.to[i] = prediction->planes[i];
  }
  prediction->exists = self->is_predicted;
  prediction->motion_slot = self->motion_slot;
  if (prediction->exists)
    gf_workers_run (workers, copy_band, &copy);
}

/* Updates the backward state with a frame, under its forward controls. */
static void
update_backward (
    GfLookahead *self, GfWorkers *workers, const GfDenoiseFrame *frame)
{
  GfKalmanPlane *planes = self->backward.planes;

  for (int i = 0; i < self->n_planes; i++) {
    planes[i].controls = frame->planes[i].controls;
    planes[i].strength = frame->planes[i].strength;
    planes[i].limits_range = FALSE;
    planes[i].is_first = !self->is_predicted;
  }
  gf_kalman_update (planes, workers,
      gf_internal_format_import (&frame->format, &frame->in, workers));
}

/* Advances the run for the group from @first on back to frame @index. Nothing
 * crosses a cut. Of duplicate frames only one updates the state, and all share
 * one prediction. */
static void
step_back (GfLookahead *self, GfWorkers *workers, gint64 first, gint64 index)
{
  const Slot *slot = slot_of (self, index);
  const GfKalmanPlane *forward = &slot->frame.planes[0];

  if (self->has_future && !self->is_predicted) {
    self->is_predicted = TRUE;
    self->motion_slot = slot;
    gf_kalman_start_frame (
        self->backward.planes, motion_of (slot), slot->illumination);
  }
  if (index < first + self->group)
    store_prediction (self, prediction_of (self, index), workers);
  if (forward->is_duplicate)
    return;
  self->has_future = !forward->is_first && index > first;
  if (self->has_future)
    update_backward (self, workers, &slot->frame);
  self->is_predicted = FALSE;
}

/* Does this step's part of a backward run. A run goes from the frame that was
 * the newest when it began to its group's first frame, which is @span earlier;
 * @back counts frames from the newest. With a look-ahead of 12, a group has 3
 * frames and the span is 10. The run for frames 0 to 2 begins when frame 10
 * arrives, with part 0: frames 10 to 8. Frame 11 brings part 1, frames 7 to 4.
 * Frame 12 brings part 2, frames 3 to 0, and then frame 0 is due. */
static void
run_backward (GfLookahead *self, const GfStep *step)
{
  const int span = self->length - self->group + 1;
  const int part = (int) ((step->index - span) % self->group);
  const gint64 newest = step->index - part, first = newest - span;

  if (part == 0)
    self->has_future = self->is_predicted = FALSE;
  for (int back = (span + 1) * part / self->group;
       back < (span + 1) * (part + 1) / self->group; back++) {
    if (newest - back < step->length)
      step_back (self, step->workers, first, newest - back);
  }
}

/* Fuses the two estimates of frame @index by one more Kalman update, with the
 * forward state as its measurement. With no future, the result is the forward
 * state. */
static void
fuse (GfLookahead *self, GfWorkers *workers, gint64 index)
{
  const Slot *slot = slot_of (self, index);
  const Prediction *prediction = prediction_of (self, index);
  GfFusion *fusion = &self->fusion;
  const gboolean runs_network =
      prediction->exists && !slot->frame.noise_is_given;
  GfKalmanPlane *planes = fusion->frame.planes;

  for (int i = 0; i < self->n_planes; i++) {
    const GfKalmanPlane *forward = &slot->frame.planes[i];
    GfKalmanPlane *kalman = &planes[i];

    fusion->means.planes[i] = gf_mirrored_as_plane (&forward->updated.mean);
    fusion->controllers[i].past = slot->states[i];
    kalman->updated = self->fused[i].updated;
    kalman->inverse_sigma = self->fused[i].inverse_sigma;
    kalman->controls = (runs_network ? &self->fused[i] : forward)->controls;
    kalman->previous = prediction->planes[i];
    kalman->illumination = i == 0 && prediction->exists
        ? prediction->motion_slot->illumination
        : (GfIllumination){ 0 };
    kalman->warp.motion =
        prediction->exists ? motion_of (prediction->motion_slot) : NULL;
    kalman->searched =
        prediction->exists ? &prediction->motion_slot->motion : NULL;
    /* The state of a scene's first frame is only that frame. */
    kalman->in_variance = forward->is_first ? NULL : &forward->updated.variance;
    kalman->is_first = !prediction->exists;
    kalman->is_duplicate = kalman->limits_range = FALSE;
    kalman->n_stages = slot->frame.max_scales;
  }
  if (runs_network)
    gf_controllers_run (fusion->controllers, planes, workers, &fusion->means);
  gf_kalman_update (planes, workers, &fusion->means);
  for (int i = 0; i < self->n_planes; i++)
    planes[i].range = slot->frame.planes[i].range;
}

const GfDenoiseFrame *
gf_lookahead_take (GfLookahead *self, const GfStep *step)
{
  const gint64 index = step->index - self->length;

  if (index > -self->group && self->n_planes > 0)
    run_backward (self, step);
  if (index < 0)
    return NULL;
  self->fusion.frame = slot_of (self, index)->frame;
  if (self->n_planes > 0)
    fuse (self, step->workers, index);
  return &self->fusion.frame;
}
