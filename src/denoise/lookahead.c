/* A fixed-lag smoother for denoise.c. One backward run predicts a group of
 * frames from their future, so that the time for a frame does not grow with the
 * look-ahead. A run is spread over as many steps as its group has frames, and
 * ends as the first of them is due. SPDX-License-Identifier: LGPL-2.1-or-later
 */
#include "lookahead.h"

#include <string.h>

/* The look-ahead is this many groups long. */
#define GROUPS 4

typedef struct {
  GfDenoiseFrame frame; /* with the forward mean as its next estimates */
  GfBlockMap states[3]; /* of the forward controllers */
  GfMotion motion;      /* to the frame after, with @light */
  GfIllumination light;
  gboolean moves;
} Slot;

/* The backward mean, moved onto a frame that it has not yet met. */
typedef struct {
  GfEstimate planes[3];
  const Slot *link; /* whose vectors moved it; NULL if there is no future */
} Future;

struct GfLookahead {
  int length, group, n_planes;
  Slot slots[GF_MAX_LOOKAHEAD + 1];
  Future futures[(GF_MAX_LOOKAHEAD + GROUPS - 1) / GROUPS];

  GfTrack backward;
  gboolean has_future; /* the run has met a frame of this scene */
  const Slot *link;    /* NULL until its mean is moved onto the next one */

  GfHistory fused[3]; /* the memory of the fusion's results */
  GfFusion fusion;
};

static gsize
matches_size (const GfMotion *motion)
{
  return sizeof (GfMatch) * motion->columns * motion->rows;
}

static void
init_estimate (GfEstimate *estimate, const GfHistory *like, GfArena *arena)
{
  gf_estimate_init (
      estimate, arena, like->certainty.width, like->certainty.height);
}

static void
init_slot (
    const GfLookahead *self, Slot *slot, const GfGrid *grid, GfArena *arena)
{
  const GfLayout *layout = grid->layout;

  for (int i = 0; i < layout->n_planes; i++) {
    const int width = layout->planes[i].width;
    const int height = layout->planes[i].height;
    GfDenoiseFrame *frame = &slot->frame;

    frame->in.planes[i] = gf_plane_new (arena, width, height, layout->max);
    if (i == 0)
      gf_block_map_init (&frame->measured, arena, grid, 0, 1);
    if (i >= self->n_planes)
      continue;
    init_estimate (
        &frame->histories[i].next, &self->backward.histories[i], arena);
    gf_block_map_init (
        &frame->histories[i].controls, arena, grid, i, GF_N_OUTPUTS);
    gf_block_map_init (&slot->states[i], arena, grid, i, GF_N_STATES);
  }
  slot->motion = self->backward.motion;
  slot->motion.matches = gf_arena_alloc (arena, matches_size (&slot->motion));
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
  gf_track_init (&self->backward, filter, grid, arena);
  gf_controllers_init (
      self->fusion.controllers, filter, grid, gf_denoise_weights[1], arena);
  for (int i = 0; i < self->n_planes; i++) {
    /* The backward run needs neither its certainty nor its own controls. */
    self->fused[i] = self->backward.histories[i];
    init_estimate (&self->fused[i].next, &self->fused[i], arena);
    for (int k = 0; k < self->group; k++)
      init_estimate (&self->futures[k].planes[i], &self->fused[i], arena);
  }
  for (int i = 0; i <= length; i++)
    init_slot (self, &self->slots[i], grid, arena);
  gf_filter_need_scratch (
      filter, gf_row_bytes (filter->layout.planes[0].width, sizeof (guint16)));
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
static Future *
future_of (GfLookahead *self, gint64 index)
{
  const gint64 place = index % self->group;

  return &self->futures[index / self->group % 2 ? self->group - 1 - place
                                                : place];
}

typedef struct {
  GfEstimate from[3], to[3];
  const GfPicture *in, *kept; /* or NULL */
} Copy;

static void
copy_band (gpointer data, const GfBand *band)
{
  const Copy *copy = data;

  for (int i = 0; copy->in && i < GF_MAX_PLANES; i++) {
    const GfPlane *plane = &copy->kept->planes[i];
    const GfRows rows = gf_band_rows (band, plane->height);

    for (int y = rows.start; y < rows.end; y++)
      gf_plane_read_row (&copy->in->planes[i], y, gf_plane_row (plane, y));
  }
  for (int i = 0; i < 3 && copy->to[i].estimate.data; i++) {
    gf_mirrored_copy (&copy->to[i].estimate, &copy->from[i].estimate, band);
    gf_mirrored_copy (&copy->to[i].variance, &copy->from[i].variance, band);
  }
}

static void
keep_frame (const GfLookahead *self, GfDenoiseFrame *kept,
    const GfDenoiseFrame *frame, GfWorkers *workers)
{
  const GfDenoiseFrame memory = *kept;
  Copy copy = { .in = &frame->in, .kept = &memory.in };

  *kept = *frame;
  kept->in = memory.in;
  kept->measured = memory.measured;
  gf_block_map_copy (&kept->measured, &frame->measured);
  for (int i = 0; i < self->n_planes; i++) {
    GfHistory *history = &kept->histories[i];

    copy.from[i] = history->next;
    copy.to[i] = history->next = memory.histories[i].next;
    history->controls = memory.histories[i].controls;
    gf_block_map_copy (&history->controls, &frame->histories[i].controls);
  }
  gf_workers_run (workers, copy_band, &copy);
}

/* Both frames are means, so these vectors are better than the forward ones. */
static void
link_frames (GfLookahead *self, const GfStep *step, const GfPaddedPlane *cells)
{
  const GfDenoiseSettings *settings = step->settings;
  const GfHistory *after = &slot_of (self, step->index)->frame.histories[0];
  Slot *slot = slot_of (self, step->index - 1);
  const GfPlane plane =
      gf_mirrored_as_plane (&slot->frame.histories[0].next.estimate);
  GfTrack *track = &self->backward;

  track->motion.cells = *cells;
  gf_track_search (track, step->workers, &plane, &after->next.estimate,
      &after->controls, settings->motion_compensation);
  memcpy (slot->motion.matches, track->motion.matches,
      matches_size (&slot->motion));
  slot->light = track->light;
  slot->moves = settings->motion_compensation;
}

void
gf_lookahead_add (GfLookahead *self, const GfStep *step,
    const GfDenoiseFrame *frame, const GfController controllers[3],
    const GfPaddedPlane *cells)
{
  const GfHistory *luma = &frame->histories[0];
  Slot *slot = slot_of (self, step->index);

  keep_frame (self, &slot->frame, frame, step->workers);
  for (int i = 0; i < self->n_planes; i++)
    gf_block_map_copy (&slot->states[i], &controllers[i].state);
  if (luma->afresh)
    gf_motion_reset (&self->backward.motion);
  else if (self->n_planes > 0 && !luma->repeats)
    link_frames (self, step, cells);
}

static const GfMotion *
motion_of (const Slot *link)
{
  return link && link->moves ? &link->motion : NULL;
}

static void
keep_future (GfLookahead *self, Future *future, GfWorkers *workers)
{
  Copy copy = { 0 };

  for (int i = 0; i < self->n_planes; i++) {
    copy.from[i] = self->backward.histories[i].predicted;
    copy.to[i] = future->planes[i];
  }
  future->link = self->link;
  if (self->link)
    gf_workers_run (workers, copy_band, &copy);
}

/* Blends a frame into the backward mean, under its forward controls. */
static void
blend_backward (GfLookahead *self, GfWorkers *workers, const GfOutput *output,
    const GfDenoiseFrame *frame)
{
  GfHistory *histories = self->backward.histories;

  for (int i = 0; i < self->n_planes; i++) {
    histories[i].controls = frame->histories[i].controls;
    histories[i].strength = frame->histories[i].strength;
    histories[i].keeps_range = FALSE;
    histories[i].afresh = !self->link;
  }
  gf_histories_blend (histories, workers,
      gf_output_enter (output, workers, &frame->space, &frame->in));
}

/* Takes the run for the group from @first on back to frame @index. Nothing
 * crosses a cut. A frame that repeats is blended once, and its copies share the
 * prediction of the last. */
static void
step_back (GfLookahead *self, GfWorkers *workers, const GfOutput *output,
    gint64 first, gint64 index)
{
  const Slot *slot = slot_of (self, index);
  const GfHistory *forward = &slot->frame.histories[0];

  if (self->has_future && !self->link) {
    self->link = slot;
    gf_histories_start_frame (
        self->backward.histories, motion_of (slot), slot->light);
    gf_histories_predict (self->backward.histories, workers);
  }
  if (index < first + self->group)
    keep_future (self, future_of (self, index), workers);
  if (forward->repeats)
    return;
  self->has_future = !forward->afresh && index > first;
  if (self->has_future)
    blend_backward (self, workers, output, &slot->frame);
  self->link = NULL;
}

/* Does this step's share of a run. */
static void
run_backward (GfLookahead *self, const GfStep *step, const GfOutput *output)
{
  const int span = self->length - self->group + 1;
  const int part = (int) ((step->index - span) % self->group);
  const gint64 newest = step->index - part, first = newest - span;

  if (part == 0) {
    self->has_future = FALSE;
    self->link = NULL;
  }
  for (int back = (span + 1) * part / self->group;
       back < (span + 1) * (part + 1) / self->group; back++) {
    if (newest - back < step->length)
      step_back (self, step->workers, output, first, newest - back);
  }
}

/* With no future, the result is the forward mean. */
static void
fuse (GfLookahead *self, GfWorkers *workers, gint64 index)
{
  const Slot *slot = slot_of (self, index);
  const Future *future = future_of (self, index);
  GfFusion *fusion = &self->fusion;
  const gboolean is_steered = future->link && !slot->frame.noise_is_given;
  GfHistory *histories = fusion->frame.histories;

  for (int i = 0; i < self->n_planes; i++) {
    const GfHistory *forward = &slot->frame.histories[i];
    GfHistory *history = &histories[i];

    fusion->means.planes[i] = gf_mirrored_as_plane (&forward->next.estimate);
    fusion->controllers[i].past = slot->states[i];
    history->next = self->fused[i].next;
    history->certainty = self->fused[i].certainty;
    history->controls = (is_steered ? &self->fused[i] : forward)->controls;
    history->predicted = future->planes[i];
    history->warp.motion = motion_of (future->link);
    history->searched = future->link ? &future->link->motion : NULL;
    /* The first frame of a scene is no mean yet. */
    history->in_variance = forward->afresh ? NULL : &forward->next.variance;
    history->afresh = !future->link;
    history->repeats = history->keeps_range = FALSE;
    history->n_stages = slot->frame.max_scales;
  }
  if (is_steered)
    gf_controllers_run (
        fusion->controllers, histories, workers, &fusion->means, FALSE);
  gf_histories_blend (histories, workers, &fusion->means);
  for (int i = 0; i < self->n_planes; i++)
    histories[i].range = slot->frame.histories[i].range;
}

const GfDenoiseFrame *
gf_lookahead_take (
    GfLookahead *self, const GfStep *step, const GfOutput *output)
{
  const gint64 index = step->index - self->length;

  if (index > -self->group && self->n_planes > 0)
    run_backward (self, step, output);
  if (index < 0)
    return NULL;
  self->fusion.frame = slot_of (self, index)->frame;
  if (self->n_planes > 0)
    fuse (self, step->workers, index);
  return &self->fusion.frame;
}
