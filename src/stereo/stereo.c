/* Stereo matching by cost-volume filtering, the filter of guidedstereo:
 *
 * 1. align.c matches the right view's tones and rows to the left's.
 * 2. coarse.c finds a few candidate disparities for each place.
 * 3. A cost volume of match.c's costs chooses among them, for each view.
 * 4. occlusion.c replaces those of the left that fail the left-right check.
 * 5. surface.c smooths the result, and warps the right view by it.
 * 6. A cost volume of three labels finds the remaining offsets. The windows of
 *    step 3 are fronto-parallel, but these follow the surface's slant.
 * 7. The result is smoothed again.
 *
 * No step uses the result of an earlier frame.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stereo.h"

#include <string.h>

#include "align.h"
#include "coarse.h"
#include "cost/render.h"
#include "match.h"
#include "occlusion.h"

/* The cost volumes' tiles are this many 2x2 blocks wide. The search's are this
 * many vertical radii high: higher ones would share more candidates, and lower
 * ones repeat more rows. */
#define TILE_WIDTH (60 * GF_STRIP_WIDTH)
#define TILE_RADII 8

G_STATIC_ASSERT (GF_STEREO_MAX_DISPARITY < GF_MAX_CANDIDATES);

/* These are the labels of the second volume, which are a pixel apart. */
enum {
  FARTHER,
  ON_SURFACE,
  NEARER,
  N_OFFSETS
};

typedef struct {
  GfFilter parent;
  GfStereoSettings initial; /* the settings that it was made for */
  GfThumbnailer thumbnailers[2];
  struct {
    GfView views[2]; /* the right one's features are made for each use */
    GfStereoSettings settings;
  } frames[GF_VOLUME_MAX_FRAMES];
  int n_slots;
  GfCoarse coarse;
  GfVolume search, offsets;
  GfOcclusion occlusion;
  GfRgb temporary; /* a right view before alignment, or after warping */
  GfSurface surface;

  /* The rest belongs to the frame being output. */
  const GfStereoSettings *settings;
  const GfView *pairs[GF_VOLUME_MAX_FRAMES]; /* those in its temporal window */
  int n_pairs, current;
  int side; /* the view that is being labelled */
} Stereo;

/* Gradients count most, since brightness may differ from place to place. Each
 * limit is low, so that a few outliers cannot dominate a window. */
static const GfCostWeights search_weights = {
  .color = { 3 * 7 * GF_FEATURE_UNIT, 40 },
  .gradient_x = { 2 * GF_FEATURE_UNIT, 810 },
  .gradient_y = { 2 * GF_FEATURE_UNIT, 300 },
  .census_weight = 920,
};

/* The limits are wider here, so that the cost still rises a pixel from the
 * match. The sum stays below 255, to leave room for what offset_costs() adds.
 */
static const GfCostWeights offset_weights = {
  .color = { 3 * 15 * GF_FEATURE_UNIT, 8 },
  .gradient_x = { 12 * GF_FEATURE_UNIT, 140 },
  .gradient_y = { 8 * GF_FEATURE_UNIT, 60 },
  .census_weight = 1700,
};

/* In the search, this is the cost of a match outside the frame. */
#define OUTSIDE_COST 190

static int
stereo_delay (gconstpointer settings)
{
  return (int) ((const GfStereoSettings *) settings)->temporal_radius;
}

static void
stereo_init (GfFilter *filter, gconstpointer data, GfArena *arena)
{
  Stereo *self = (Stereo *) filter;
  const GfStereoSettings *settings = data;
  const GfLayout *layout = &filter->layout;
  const int width =
      GF_STEREO_CELL * gf_div_up (layout->planes[0].width, GF_STEREO_CELL);
  const int height = 2 * gf_div_up (layout->planes[0].height, 2);

  self->initial = *settings;
  self->n_slots = 2 * stereo_delay (settings) + 1;
  gf_surface_init (&self->surface, width, height, filter, arena);
  gf_render_need_scratch (filter);
  if (filter->second.n_planes == 0)
    return;

  for (int side = GF_LEFT; side <= GF_RIGHT; side++) {
    gf_thumbnailer_init (&self->thumbnailers[side], filter, side == GF_RIGHT,
        layout->planes[0].width, layout->planes[0].height);
    for (int i = 0; i < self->n_slots; i++)
      gf_view_init (&self->frames[i].views[side], width, height, filter, arena);
  }

  /* Windows have few rows, because the disparity of floors and roads changes
   * from row to row. At a radius of 9 they are 26x6 pixels, and 14x6 for the
   * offsets, which have to remove the steps that the search leaves on a slanted
   * wall. */
  const int radius = (int) settings->radius;
  const int radius_y = gf_div_up (gf_layout_radius_y (layout, 0, radius), 10);
  GfVolumeShape shape = { width / 2, height / 2, gf_div_up (2 * radius, 3),
    radius_y, self->n_slots, TILE_WIDTH, TILE_RADII * MAX (radius_y, 1) };
  gf_volume_init_blocks (&self->search, &shape, 2, filter, arena);
  shape.radius_x = gf_div_up (radius, 3);
  shape.tile_height *= 2;
  gf_volume_init_blocks (&self->offsets, &shape, 2, filter, arena);

  gf_coarse_init (&self->coarse, width, height, arena);
  gf_occlusion_init (&self->occlusion, width, height, filter, arena);
  gf_rgb_init (&self->temporary, arena, width, height);
}

static gboolean
stereo_accepts (const GfFilter *filter, gconstpointer data)
{
  const GfStereoSettings *initial = &((const Stereo *) filter)->initial,
                         *settings = data;

  return settings->radius == initial->radius &&
      settings->temporal_radius == initial->temporal_radius;
}

/* The last column and row are replicated, to make whole squares for coarse.c
 * and whole 2x2 blocks. */
static void
read_view (
    const GfThumbnailer *thumbnailer, const GfStep *step, const GfRgb *out)
{
  gf_thumbnailer_run (thumbnailer, step, out);
  for (int c = 0; c < 3; c++) {
    const GfPlane *plane = &out->planes[c];

    for (int y = 0; y < thumbnailer->height; y++) {
      guint8 *row = gf_plane_row (plane, y);

      for (int x = thumbnailer->width; x < plane->width; x++)
        row[x] = row[x - 1];
    }
    memmove (gf_plane_row (plane, plane->height - 1),
        gf_plane_row (plane, thumbnailer->height - 1), plane->width);
  }
}

static void
read_pair (Stereo *self, const GfStep *step, const GfView views[2])
{
  const GfStereoSettings *settings = step->settings;

  read_view (&self->thumbnailers[GF_LEFT], step, &views[GF_LEFT].rgb);
  read_view (&self->thumbnailers[GF_RIGHT], step, &self->temporary);
  gf_align_views (&views[GF_LEFT].rgb, &self->temporary,
      (int) settings->max_disparity, &views[GF_RIGHT].rgb, step->workers);
  gf_view_extract_features (&views[GF_LEFT], step->workers);
}

static void
set_guide (Stereo *self, GfVolume *volume, int side, GfWorkers *workers)
{
  GfVolumeGuide guide = { .n_frames = self->n_pairs,
    .current = self->current,
    .epsilon = self->settings->epsilon };

  self->side = side;
  for (int i = 0; i < self->n_pairs; i++)
    guide.frames[i] = &self->pairs[i][side].rgb;
  gf_volume_set_guide (volume, &guide, workers);
}

static void
search_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const Stereo *self = data;
  const GfView *views = self->pairs[frame];
  const int side = self->side;

  gf_matcher_row (&(GfMatcher){ &views[side], &views[!side], &search_weights,
                      OUTSIDE_COST },
      side == GF_LEFT ? -label : label, x, y, width, costs);
}

static void
search_candidates (gconstpointer data, GfRect tile, guint64 *strips)
{
  const Stereo *self = data;

  gf_coarse_candidates (&self->coarse, self->side, tile, strips);
}

static void
search_disparities (Stereo *self, GfWorkers *workers)
{
  const GfCosts costs = { search_costs, self,
    MIN ((int) self->settings->max_disparity + 1,
        self->surface.disparities.width) };

  for (int i = 0; i < self->n_pairs; i++)
    gf_view_extract_features (&self->pairs[i][GF_RIGHT], workers);
  self->coarse.pairs = self->pairs;
  self->coarse.n_pairs = self->n_pairs;
  self->coarse.n_labels = costs.n_labels;
  gf_coarse_search (&self->coarse, workers);
  for (int side = GF_LEFT; side <= GF_RIGHT; side++) {
    set_guide (self, &self->search, side, workers);
    gf_volume_label_sparse (&self->search, &costs, search_candidates,
        side == GF_LEFT ? &self->occlusion.left : &self->occlusion.right,
        workers);
  }
}

/* Invalid pixels have no matching cost. Leaving the surface costs 1 more at
 * every pixel, so that it stays where there is no texture. The loop takes eight
 * costs at once.
 */
static void
offset_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const Stereo *self = data;
  const GfView *views = self->pairs[frame];
  const guint8 *invalid =
      (guint8 *) gf_plane_row (&self->surface.invalid, y) + x;
  const guint64 extra = label == ON_SURFACE ? 0 : G_MAXUINT64 / 255;

  gf_matcher_row (
      &(GfMatcher){ &views[GF_LEFT], &views[GF_RIGHT], &offset_weights, 0 },
      ON_SURFACE - label, x, y, width, costs);
  for (int i = 0; i < width; i += 8) {
    guint64 eight, mask;

    memcpy (&eight, costs + i, 8);
    memcpy (&mask, invalid + i, 8);
    eight = (eight & ~mask) + extra;
    memcpy (costs + i, &eight, 8);
  }
}

/* The labels of the second volume are in the right view's disparity plane. */
static void
add_offsets (gpointer data, const GfBand *band)
{
  const Stereo *self = data;
  const GfPlane plane = self->surface.disparities;
  const GfRows rows = gf_band_rows (band, plane.height);
  const int max = self->surface.max;

  for (int y = rows.start; y < rows.end; y++) {
    const guint16 *labels = gf_plane_row (&self->occlusion.right, y);
    guint16 *disparities = gf_plane_row (&plane, y);

    for (int x = 0; x < plane.width; x++)
      disparities[x] =
          CLAMP (disparities[x] + labels[x] - ON_SURFACE * GF_SUBSTEPS, 0, max);
  }
}

static void
refine_surface (Stereo *self, GfWorkers *workers)
{
  for (int i = 0; i < self->n_pairs; i++) {
    const GfView *right = &self->pairs[i][GF_RIGHT];

    gf_surface_warp (&self->surface, &right->rgb, &self->temporary, workers);
    gf_view_extract_features (
        &(GfView){ self->temporary, right->features }, workers);
  }
  set_guide (self, &self->offsets, GF_LEFT, workers);
  gf_volume_label_subpixel (&self->offsets,
      &(GfCosts){ offset_costs, self, N_OFFSETS }, &self->occlusion.right,
      workers);
  gf_workers_run (workers, add_offsets, self);
}

static void
match_views (Stereo *self, const GfStep *step, gint64 frame)
{
  const int delay = stereo_delay (&self->initial);
  const gint64 first = MAX (frame - delay, 0);

  self->n_pairs = (int) (MIN (frame + delay + 1, step->length) - first);
  self->current = (int) (frame - first);
  for (int i = 0; i < self->n_pairs; i++)
    self->pairs[i] = self->frames[(first + i) % self->n_slots].views;

  self->surface.view = &self->pairs[self->current][GF_LEFT];
  self->surface.max = (int) self->settings->max_disparity * GF_SUBSTEPS;
  search_disparities (self, step->workers);
  gf_occlusion_fill (&self->occlusion, &self->surface, step->workers);
  gf_surface_smooth (&self->surface, step->workers);
  refine_surface (self, step->workers);
  gf_surface_smooth (&self->surface, step->workers);
}

static void
output_row (gconstpointer data, int y, void *const rows[3])
{
  const Stereo *self = data;
  const GfLayout *output = &self->parent.output;
  const guint16 *disparities = gf_plane_row (&self->surface.disparities, y);
  const float max = (float) self->settings->max_disparity * GF_SUBSTEPS;

  for (int x = 0; x < output->planes[0].width; x++) {
    if (output->model == GF_COLOR_GRAY)
      ((guint16 *) rows[0])[x] = disparities[x];
    else
      gf_render_hue (rows, x, (1 - (float) disparities[x] / max) * 2 / 3, 1);
  }
}

static void
stereo_step (GfFilter *filter, const GfStep *step)
{
  Stereo *self = (Stereo *) filter;
  const gint64 frame = step->index - stereo_delay (&self->initial);
  const gboolean paired = filter->second.n_planes > 0;

  if (step->in) {
    const int slot = (int) (step->index % self->n_slots);

    self->frames[slot].settings = *(const GfStereoSettings *) step->settings;
    if (paired)
      read_pair (self, step, self->frames[slot].views);
  }
  if (!step->out)
    return;
  self->settings = &self->frames[frame % self->n_slots].settings;
  if (paired)
    match_views (self, step, frame);
  gf_render (filter, step, output_row, self);
}

const GfFilterClass gf_stereo_class = {
  .size = sizeof (Stereo),
  .init = stereo_init,
  .accepts = stereo_accepts,
  .step = stereo_step,
  .delay = stereo_delay,
};
