/* One backward run serves a group of frames, so that the time for a frame does
 * not grow with the look-ahead. The last of a group still has two thirds of it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lookahead.h"

#include <string.h>

/* Backward steps for each frame that goes out, at most. */
#define STEPS 3

/* Frames of a scene after which its noise is well known. */
#define SETTLED 4

typedef struct {
  GfDenoiseFrame frame; /* with the forward mean as its next estimates */
  GfMotion motion;      /* to the frame after, with @light */
  GfLight light;
  gboolean moves;
} Slot;

typedef struct {
  GfCanvas estimate, certainty;
} Fused;

struct GfLookahead {
  int length, group;
  GfTrack backward;
  Slot slots[GF_MAX_LOOKAHEAD + 1];
  Fused fused[(GF_MAX_LOOKAHEAD + STEPS - 1) / STEPS][3];
  GfDenoiseFrame result;
};

static GfCanvas
canvas_like (const GfCanvas *like, GfArena *arena)
{
  GfCanvas canvas;

  gf_canvas_init (&canvas, arena, like->width, like->height);
  return canvas;
}

static gsize
matches_size (const GfMotion *motion)
{
  return sizeof (GfMatch) * motion->columns * motion->rows;
}

static void
init_slot (Slot *slot, const GfLayout *layout, const GfTrack *like,
    const GfNoiseMap *measured, GfArena *arena)
{
  for (int i = 0; i < layout->n_planes; i++)
    slot->frame.in.planes[i] = gf_plane_new (
        arena, layout->planes[i].width, layout->planes[i].height, layout->max);
  for (int i = 0; i < 3; i++) {
    const GfHistory *model = &like->histories[i];
    GfHistory *history = &slot->frame.histories[i];

    if (model->width == 0)
      continue;
    gf_estimate_init (&history->next, arena, model->next.variance.width,
        model->next.variance.height);
    gf_noise_map_init_like (&history->noise, arena, &model->noise);
  }
  gf_noise_map_init_like (&slot->frame.measured, arena, measured);
  slot->motion = like->motion;
  slot->motion.matches = gf_arena_alloc (arena, matches_size (&like->motion));
}

GfLookahead *
gf_lookahead_new (GfFilter *filter, int length, const GfTrack *forward,
    const GfNoiseMap *measured, GfArena *arena)
{
  GfLookahead *self = gf_arena_alloc_object (arena, sizeof (GfLookahead));
  const GfNoiseMap *maps[3];

  if (!self)
    return NULL;
  self->length = length;
  self->group = gf_div_up (length, STEPS);
  for (int i = 0; i < 3; i++) {
    const GfHistory *history = &forward->histories[i];

    maps[i] = history->width > 0 ? &history->noise : NULL;
    for (int k = 0; maps[i] && k < self->group; k++)
      self->fused[k][i] = (Fused){ canvas_like (&history->next.estimate, arena),
        canvas_like (&history->certainty, arena) };
  }
  gf_track_init (&self->backward, filter, maps, arena);
  for (int i = 0; i <= length; i++)
    init_slot (
        &self->slots[i], &filter->layout, &self->backward, measured, arena);
  gf_filter_need_scratch (
      filter, gf_row_bytes (filter->layout.planes[0].width, sizeof (guint16)));
  return self;
}

static Slot *
slot_of (GfLookahead *self, gint64 index)
{
  return &self->slots[index % (self->length + 1)];
}

typedef struct {
  const GfDenoiseFrame *from, *to;
} Copy;

static void
copy_band (gpointer data, const GfBand *band)
{
  const Copy *copy = data;

  for (int i = 0; i < copy->from->space.layout->n_planes; i++) {
    const GfPlane *plane = &copy->to->in.planes[i];
    const GfRows rows = gf_band_rows (band, plane->height);

    for (int y = rows.start; y < rows.end; y++)
      gf_plane_read_row (&copy->from->in.planes[i], y, gf_plane_row (plane, y));
  }
  for (int i = 0; i < 3; i++) {
    const GfEstimate *from = &copy->from->histories[i].next;
    const GfEstimate *to = &copy->to->histories[i].next;

    if (copy->from->histories[i].width > 0) {
      gf_canvas_copy (&to->estimate, &from->estimate, band);
      gf_canvas_copy (&to->variance, &from->variance, band);
    }
  }
}

static void
copy_noise (GfDenoiseFrame *to, const GfDenoiseFrame *from)
{
  for (int i = 0; i < 3; i++) {
    if (from->histories[i].width > 0)
      gf_noise_map_set_scaled (
          &to->histories[i].noise, &from->histories[i].noise, 1);
  }
  gf_noise_map_set_scaled (&to->measured, &from->measured, 1);
}

static void
keep_frame (
    GfDenoiseFrame *kept, const GfDenoiseFrame *frame, GfWorkers *workers)
{
  kept->space = frame->space;
  kept->view = frame->view;
  kept->max_scales = frame->max_scales;
  for (int i = 0; i < 3; i++) {
    GfHistory history = frame->histories[i];

    history.next = kept->histories[i].next;
    history.noise = kept->histories[i].noise;
    kept->histories[i] = history;
  }
  copy_noise (kept, frame);
  gf_workers_run (workers, copy_band, &(Copy){ frame, kept });
}

/* Both frames are means, so these vectors are better than the forward ones. */
static void
link_frames (GfLookahead *self, const GfStep *step, const GfCanvas *cells)
{
  const GfDenoiseSettings *settings = step->settings;
  const GfHistory *after = &slot_of (self, step->index)->frame.histories[0];
  Slot *slot = slot_of (self, step->index - 1);
  const GfPlane plane =
      gf_canvas_plane (&slot->frame.histories[0].next.estimate);
  GfTrack *track = &self->backward;

  track->motion.cells = *cells;
  gf_track_search (track, step->workers, &plane, &after->next.estimate,
      &after->noise, settings->motion_compensation);
  memcpy (slot->motion.matches, track->motion.matches,
      matches_size (&slot->motion));
  slot->light = track->light;
  slot->moves = settings->motion_compensation;
}

void
gf_lookahead_add (GfLookahead *self, const GfStep *step,
    const GfDenoiseFrame *frame, const GfCanvas *cells, int age)
{
  const GfHistory *first = &frame->histories[0];
  Slot *slot = slot_of (self, step->index);

  keep_frame (&slot->frame, frame, step->workers);
  if (first->width == 0 || first->repeats)
    return;
  if (first->afresh) {
    gf_motion_forget (&self->backward.motion);
    return;
  }
  link_frames (self, step, cells);

  /* A scene's first frames take the noise that its later ones have shown. */
  for (int back = 1; age <= SETTLED && back <= self->length; back++) {
    GfDenoiseFrame *earlier = &slot_of (self, step->index - back)->frame;

    copy_noise (earlier, frame);
    if (earlier->histories[0].afresh)
      break;
  }
}

/* The histories for a step of the backward mean onto @slot's frame. @link has
 * the vectors to the frame that it comes from, or is NULL if there is none. */
static void
plan_step (const GfLookahead *self, const Slot *slot, const Slot *link,
    GfHistory histories[3])
{
  for (int i = 0; i < 3; i++) {
    GfHistory *history = &histories[i];

    *history = self->backward.histories[i];
    history->noise = slot->frame.histories[i].noise;
    history->weakening = slot->frame.histories[i].weakening;
    history->keeps_range = FALSE;
    history->afresh = !link;
    history->searched = link ? &link->motion : NULL;
    history->light = link && i == 0 ? link->light : (GfLight){ 0 };
    history->prediction.warp.motion =
        link && link->moves ? &link->motion : NULL;
  }
}

/* The backward mean has not met this frame, which is in the forward one. */
static void
fuse (GfLookahead *self, GfWorkers *workers, gint64 index, const Slot *link)
{
  const Slot *slot = slot_of (self, index);
  GfHistory histories[3];
  GfPicture means = { 0 };

  plan_step (self, slot, link, histories);
  for (int i = 0; i < 3; i++) {
    const GfEstimate *forward = &slot->frame.histories[i].next;
    const Fused *fused = &self->fused[index % self->group][i];

    if (histories[i].width == 0)
      continue;
    means.planes[i] = gf_canvas_plane (&forward->estimate);
    /* The first frame of a scene is no mean yet. */
    if (!slot->frame.histories[i].afresh)
      histories[i].in_variance = &forward->variance;
    histories[i].next.estimate = fused->estimate;
    histories[i].certainty = fused->certainty;
  }
  gf_histories_blend (histories, workers, &means);
}

static void
step_back (GfLookahead *self, GfWorkers *workers, const GfOutput *output,
    const Slot *slot, const Slot *link)
{
  GfHistory histories[3];

  plan_step (self, slot, link, histories);
  gf_histories_blend (histories, workers,
      gf_output_enter (output, workers, &slot->frame.space, &slot->frame.in));
  gf_track_turn (&self->backward);
}

/* Fuses the group from frame @first on. Nothing crosses a cut. A frame that
 * repeats is met once, and its copies share the vectors of the last. */
static void
run_backward (
    GfLookahead *self, const GfStep *step, const GfOutput *output, gint64 first)
{
  gboolean has_future = FALSE;
  const Slot *link = NULL;

  for (gint64 index = step->length - 1; index >= first; index--) {
    const Slot *slot = slot_of (self, index);
    const GfHistory *forward = &slot->frame.histories[0];

    if (has_future && !link)
      link = slot;
    if (index < first + self->group)
      fuse (self, step->workers, index, link);
    if (forward->repeats)
      continue;
    has_future = !forward->afresh && index > first;
    if (has_future)
      step_back (self, step->workers, output, slot, link);
    link = NULL;
  }
}

const GfDenoiseFrame *
gf_lookahead_take (
    GfLookahead *self, const GfStep *step, const GfOutput *output)
{
  const gint64 index = step->index - self->length;

  if (index < 0)
    return NULL;
  if (index % self->group == 0 && self->backward.histories[0].width > 0)
    run_backward (self, step, output, index);

  self->result = slot_of (self, index)->frame;
  for (int i = 0; i < 3; i++) {
    GfHistory *history = &self->result.histories[i];
    const Fused *fused = &self->fused[index % self->group][i];

    history->next.estimate = fused->estimate;
    history->certainty = fused->certainty;
    history->n_stages = self->result.max_scales;
  }
  return &self->result;
}
