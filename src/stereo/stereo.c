/* The right view is aligned with the left, both are labelled with disparities,
 * and the left's are mended where the two disagree. That takes every window to
 * face the cameras. So the result is smoothed into surfaces, the right view is
 * warped onto them, and a second, thin cost volume finds what is left over:
 * its windows follow the slant.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stereo.h"

#include <string.h>

#include "align.h"
#include "cost/render.h"
#include "match.h"
#include "occlusion.h"
#include "surface.h"

G_STATIC_ASSERT (GF_LABEL_SUBSTEPS == GF_PIXEL);

/* In blocks. */
#define TILE_WIDTH 640
#define TILE_HEIGHT 24

enum {
  LEFT,
  RIGHT
};

/* The labels of the second volume, which are a pixel apart. */
enum {
  FARTHER,
  ON_SURFACE,
  NEARER,
  N_OFFSETS
};

typedef struct {
  GfFilter parent;
  GfStereoSettings shape; /* those that it was made for */
  GfThumbnailer thumbnailers[2];
  struct {
    GfView views[2]; /* the right one's features are made for each use */
    GfStereoSettings settings;
  } frames[GF_VOLUME_MAX_FRAMES];
  int n_slots;
  GfVolume search, offsets;
  GfOcclusion occlusion;
  GfRgb spare; /* a right view before it is aligned, or after it is warped */
  GfPlane disparities;

  /* For the frame coming out. */
  const GfStereoSettings *settings;
  const GfView *pairs[GF_VOLUME_MAX_FRAMES]; /* those in its window */
  int n_pairs, current;
} Stereo;

/* Slopes count most, since brightness may differ from place to place. Each
 * limit is low, so that a few bad pixels cannot outvote a window. */
static const GfCostWeights search_weights = {
  .color = { 3 * 7 * GF_FEATURE_UNIT, 40 },
  .slope_x = { 2 * GF_FEATURE_UNIT, 960 },
  .slope_y = { 2 * GF_FEATURE_UNIT, 150 },
  .census_weight = 920,
};

/* Wider limits, so that the cost still rises a pixel from the match. The sum
 * stays below 255, to leave room for what offset_costs() adds. */
static const GfCostWeights offset_weights = {
  .color = { 3 * 10 * GF_FEATURE_UNIT, 16 },
  .slope_x = { 8 * GF_FEATURE_UNIT, 255 },
  .slope_y = { 4 * GF_FEATURE_UNIT, 120 },
  .census_weight = 1100,
};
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
  const int columns = gf_div_up (layout->planes[0].width, 2),
            rows = gf_div_up (layout->planes[0].height, 2);
  const int width = 2 * columns, height = 2 * rows;

  self->shape = *settings;
  self->n_slots = 2 * stereo_delay (settings) + 1;
  self->disparities = gf_plane_new (arena, width, height, G_MAXINT16);
  gf_render_need_scratch (filter);
  if (filter->second.n_planes == 0)
    return;

  for (int side = LEFT; side <= RIGHT; side++) {
    gf_thumbnailer_init (&self->thumbnailers[side], filter, side == RIGHT,
        layout->planes[0].width, layout->planes[0].height);
    for (int i = 0; i < self->n_slots; i++)
      gf_view_init (&self->frames[i].views[side], width, height, filter, arena);
  }

  /* Windows are low, because floors and roads change their disparity from row
   * to row. At a radius of 9 they are 26x6 pixels, and 14x6 for the offsets,
   * which have to undo the steps that the first leave on a wall. */
  const int radius = (int) settings->radius;
  GfVolumeShape shape = { columns, rows, gf_div_up (2 * radius, 3),
    gf_div_up (gf_layout_radius_y (layout, 0, radius), 10), self->n_slots,
    TILE_WIDTH, TILE_HEIGHT };
  gf_volume_init_blocks (&self->search, &shape, filter, arena);
  shape.radius_x = gf_div_up (radius, 3);
  gf_volume_init_blocks (&self->offsets, &shape, filter, arena);

  gf_occlusion_init (&self->occlusion, width, height, filter, arena);
  gf_rgb_init (&self->spare, arena, width, height);
  gf_surface_need_scratch (filter, width, height);
}

static gboolean
stereo_accepts (const GfFilter *filter, gconstpointer data)
{
  const GfStereoSettings *shape = &((const Stereo *) filter)->shape,
                         *settings = data;

  return settings->radius == shape->radius &&
      settings->temporal_radius == shape->temporal_radius;
}

/* An odd last column or row is repeated, to make whole blocks. */
static void
read_view (
    const GfThumbnailer *thumbnailer, const GfStep *step, const GfRgb *out)
{
  gf_thumbnailer_run (thumbnailer, step, out);
  for (int c = 0; c < 3; c++) {
    const GfPlane *plane = &out->planes[c];

    for (int y = 0; y < thumbnailer->height; y++) {
      guint8 *row = gf_plane_row (plane, y);

      row[plane->width - 1] = row[thumbnailer->width - 1];
    }
    memmove (gf_plane_row (plane, plane->height - 1),
        gf_plane_row (plane, thumbnailer->height - 1), plane->width);
  }
}

static void
take_pair (Stereo *self, const GfStep *step, const GfView views[2])
{
  const GfStereoSettings *settings = step->settings;

  read_view (&self->thumbnailers[LEFT], step, &views[LEFT].rgb);
  read_view (&self->thumbnailers[RIGHT], step, &self->spare);
  gf_align_views (&views[LEFT].rgb, &self->spare, (int) settings->max_disparity,
      &views[RIGHT].rgb, step->workers);
  gf_view_describe (&views[LEFT], step->workers);
}

static void
set_guide (const Stereo *self, GfVolume *volume, int side, GfWorkers *workers)
{
  GfVolumeGuide guide = { .n_frames = self->n_pairs,
    .current = self->current,
    .epsilon = self->settings->epsilon };

  for (int i = 0; i < self->n_pairs; i++)
    guide.frames[i] = &self->pairs[i][side].rgb;
  gf_volume_set_guide (volume, &guide, workers);
}

typedef struct {
  const Stereo *self;
  int side;
} Search;

static void
search_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const Search *search = data;
  const GfView *views = search->self->pairs[frame];
  const int side = search->side;

  gf_matcher_row (&(GfMatcher){ &views[side], &views[!side], &search_weights,
                      OUTSIDE_COST },
      side == LEFT ? -label : label, x, y, width, costs);
}

static void
search_disparities (Stereo *self, GfWorkers *workers)
{
  Search search = { self, RIGHT };
  const GfCosts costs = { search_costs, &search,
    MIN ((int) self->settings->max_disparity + 1, self->disparities.width) };

  for (int i = 0; i < self->n_pairs; i++)
    gf_view_describe (&self->pairs[i][RIGHT], workers);
  set_guide (self, &self->search, RIGHT, workers);
  gf_volume_label (&self->search, &costs, &self->occlusion.right, workers);
  search.side = LEFT;
  set_guide (self, &self->search, LEFT, workers);
  gf_volume_label_subpixel (&self->search, &costs, &self->disparities, workers);
}

/* Doubted pixels have no say. Leaving the surface costs 1 more, so that it
 * stays where there is nothing to match. Works on eight costs at once. */
static void
offset_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const Stereo *self = data;
  const GfView *views = self->pairs[frame];
  const guint8 *doubted =
      (guint8 *) gf_plane_row (&self->occlusion.doubted, y) + x;
  const guint64 extra = label == ON_SURFACE ? 0 : G_MAXUINT64 / 255;

  gf_matcher_row (
      &(GfMatcher){ &views[LEFT], &views[RIGHT], &offset_weights, 0 },
      ON_SURFACE - label, x, y, width, costs);
  for (int i = 0; i < width; i += 8) {
    guint64 eight, mask;

    memcpy (&eight, costs + i, 8);
    memcpy (&mask, doubted + i, 8);
    eight = (eight & ~mask) + extra;
    memcpy (costs + i, &eight, 8);
  }
}

typedef struct {
  const GfSurface *surface;
  const GfPlane *labels;
} Offsets;

static void
add_offsets (gpointer data, const GfBand *band)
{
  const Offsets *offsets = data;
  const GfPlane *plane = offsets->surface->disparities;
  const GfRows rows = gf_band_rows (band, plane->height);

  for (int y = rows.start; y < rows.end; y++) {
    const guint16 *labels = gf_plane_row (offsets->labels, y);
    guint16 *disparities = gf_plane_row (plane, y);

    for (int x = 0; x < plane->width; x++) {
      const int offset = labels[x] - ON_SURFACE * GF_PIXEL;

      disparities[x] =
          CLAMP (disparities[x] + offset, 0, offsets->surface->max);
    }
  }
}

static void
refine_surface (Stereo *self, const GfSurface *surface, GfWorkers *workers)
{
  Offsets offsets = { surface, &self->occlusion.right };

  for (int i = 0; i < self->n_pairs; i++) {
    const GfView *right = &self->pairs[i][RIGHT];

    gf_surface_warp (surface, &right->rgb, &self->spare, workers);
    gf_view_describe (&(GfView){ self->spare, right->features }, workers);
  }
  set_guide (self, &self->offsets, LEFT, workers);
  gf_volume_label_subpixel (&self->offsets,
      &(GfCosts){ offset_costs, self, N_OFFSETS }, offsets.labels, workers);
  gf_workers_run (workers, add_offsets, &offsets);
}

static void
match_views (Stereo *self, const GfStep *step, gint64 frame)
{
  const int delay = stereo_delay (&self->shape);
  const gint64 first = MAX (frame - delay, 0);

  self->n_pairs = (int) (MIN (frame + delay + 1, step->length) - first);
  self->current = (int) (frame - first);
  for (int i = 0; i < self->n_pairs; i++)
    self->pairs[i] = self->frames[(first + i) % self->n_slots].views;

  const GfSurface surface = { &self->disparities, &self->occlusion.doubted,
    &self->pairs[self->current][LEFT].rgb,
    (int) self->settings->max_disparity * GF_PIXEL };
  search_disparities (self, step->workers);
  gf_occlusion_mend (
      &self->occlusion, surface.view, &self->disparities, step->workers);
  gf_surface_smooth (&surface, step->workers);
  refine_surface (self, &surface, step->workers);
  gf_surface_smooth (&surface, step->workers);
}

static void
paint_row (gconstpointer data, int y, void *const rows[3])
{
  const Stereo *self = data;
  const GfLayout *output = &self->parent.output;
  const guint16 *disparities = gf_plane_row (&self->disparities, y);
  const float most = (float) self->settings->max_disparity * GF_PIXEL;

  for (int x = 0; x < output->planes[0].width; x++) {
    if (output->model == GF_COLOR_GRAY)
      ((guint16 *) rows[0])[x] = disparities[x];
    else
      gf_render_hue (rows, x, (1 - (float) disparities[x] / most) * 2 / 3, 1);
  }
}

static void
stereo_step (GfFilter *filter, const GfStep *step)
{
  Stereo *self = (Stereo *) filter;
  const gint64 frame = step->index - stereo_delay (&self->shape);
  const gboolean paired = filter->second.n_planes > 0;

  if (step->in) {
    const int slot = (int) (step->index % self->n_slots);

    self->frames[slot].settings = *(const GfStereoSettings *) step->settings;
    if (paired)
      take_pair (self, step, self->frames[slot].views);
  }
  if (!step->out)
    return;
  self->settings = &self->frames[frame % self->n_slots].settings;
  if (paired)
    match_views (self, step, frame);
  gf_render (filter, step, paint_row, self);
}

const GfFilterClass gf_stereo_class = {
  .size = sizeof (Stereo),
  .init = stereo_init,
  .accepts = stereo_accepts,
  .step = stereo_step,
  .delay = stereo_delay,
};
