/* Both views are labelled with disparities. Where they disagree, one cannot see
 * what the other does, and the left takes the farther of its neighbours in the
 * row. Weighted medians then move the edges to those of the picture.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stereo.h"

#include "match.h"
#include "median.h"
#include "paint.h"

#define TILE_WIDTH 512
#define TILE_HEIGHT 192

#define FILL_RADIUS 14
#define EDGE_RADIUS 4
#define COLOR_SIGMA 25

enum {
  LEFT,
  RIGHT
};

typedef struct {
  GfFilter parent;
  GfStereoSettings shape; /* those that it was made for */
  GfThumbnailer thumbnailers[2];
  struct {
    GfView views[2];
    GfStereoSettings settings;
  } frames[GF_VOLUME_MAX_FRAMES];
  int n_slots;
  GfVolume volume;
  GfPlane disparities[2];
  GfPlane chosen; /* for a weighted median */

  /* For the frame coming out. */
  const GfStereoSettings *settings;
  GfMatcher matchers[GF_VOLUME_MAX_FRAMES];
  int direction;
} Stereo;

/* Slopes count most, since the two cameras' exposures may differ. Each limit is
 * low, so that a few bad pixels cannot outvote a window. */
static const GfCostWeights weights = {
  .color = { 3 * 7 * GF_FEATURE_UNIT, 40 },
  .slope_x = { 2 * GF_FEATURE_UNIT, 960 },
  .slope_y = { 2 * GF_FEATURE_UNIT, 150 },
  .census_weight = 920,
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
  const int width = layout->planes[0].width, height = layout->planes[0].height;

  self->shape = *settings;
  self->n_slots = 2 * stereo_delay (settings) + 1;
  for (int side = LEFT; side <= RIGHT; side++)
    self->disparities[side] = gf_plane_new (arena, width, height, G_MAXINT16);
  gf_paint_need_scratch (filter);
  if (filter->second.n_planes == 0)
    return;

  for (int side = LEFT; side <= RIGHT; side++) {
    gf_thumbnailer_init (
        &self->thumbnailers[side], filter, side == RIGHT, width, height);
    for (int i = 0; i < self->n_slots; i++)
      gf_view_init (&self->frames[i].views[side], width, height, filter, arena);
  }
  gf_volume_init (&self->volume,
      &(GfVolumeShape){ width, height, (int) settings->radius,
          gf_layout_radius_y (layout, 0, (int) settings->radius), self->n_slots,
          TILE_WIDTH, TILE_HEIGHT },
      filter, arena);
  self->chosen = gf_plane_new (arena, width, height, 255);
  gf_median_need_scratch (filter);
}

static gboolean
stereo_accepts (const GfFilter *filter, gconstpointer data)
{
  const GfStereoSettings *shape = &((const Stereo *) filter)->shape,
                         *settings = data;

  return settings->radius == shape->radius &&
      settings->temporal_radius == shape->temporal_radius;
}

static void
find_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const Stereo *self = data;

  gf_matcher_row (&self->matchers[frame], self->direction * label * GF_PIXEL, 0,
      x, y, width, costs);
}

/* Returns the view that it labelled. */
static const GfView *
label_view (Stereo *self, const GfStep *step, gint64 frame, int side)
{
  const int delay = stereo_delay (&self->shape);
  const gint64 first = MAX (frame - delay, 0);
  GfVolumeGuide guide = {
    .n_frames = (int) (MIN (frame + delay + 1, step->length) - first),
    .current = (int) (frame - first),
    .epsilon = self->settings->epsilon,
  };

  for (int i = 0; i < guide.n_frames; i++) {
    const GfView *views = self->frames[(first + i) % self->n_slots].views;

    guide.frames[i] = &views[side].rgb;
    self->matchers[i] =
        (GfMatcher){ &views[side], &views[!side], &weights, OUTSIDE_COST };
  }
  self->direction = side == LEFT ? -1 : 1;
  gf_volume_set_guide (&self->volume, &guide, step->workers);
  gf_volume_label (&self->volume,
      &(GfCosts){ find_costs, self,
          MIN ((int) self->settings->max_disparity + 1, self->chosen.width) },
      &self->disparities[side], step->workers);
  return self->matchers[guide.current].from;
}

static void
check_and_fill (gpointer data, const GfBand *band)
{
  const Stereo *self = data;
  const GfRows rows = gf_band_rows (band, self->chosen.height);
  const int width = self->chosen.width;

  for (int y = rows.start; y < rows.end; y++) {
    guint16 *left = gf_plane_row (&self->disparities[LEFT], y);
    const guint16 *right = gf_plane_row (&self->disparities[RIGHT], y);
    guint8 *failed = gf_plane_row (&self->chosen, y);

    for (int x = 0; x < width; x++)
      failed[x] = left[x] > x || right[x - left[x]] != left[x];
    for (int start = 0, end; start < width; start = end + 1) {
      for (end = start; end < width && failed[end];)
        end++;

      const int farther = MIN (start > 0 ? left[start - 1] : G_MAXINT,
          end < width ? left[end] : G_MAXINT);
      for (int x = start; x < end && farther < G_MAXINT; x++)
        left[x] = farther;
    }
  }
}

/* Chooses the pixels near a jump in the right plane, which by now holds the
 * left view's. */
static void
choose_edges (gpointer data, const GfBand *band)
{
  const Stereo *self = data;
  const GfPlane *plane = &self->disparities[RIGHT];
  const GfRows rows = gf_band_rows (band, plane->height);
  const int width = plane->width;
  const int reach = EDGE_RADIUS / 2;

  for (int y = rows.start; y < rows.end; y++) {
    const guint16 *row = gf_plane_row (plane, y);
    const guint16 *above = gf_plane_row (plane, MAX (y - reach, 0));
    const guint16 *below =
        gf_plane_row (plane, MIN (y + reach, plane->height - 1));
    guint8 *chosen = gf_plane_row (&self->chosen, y);

    for (int x = 0; x < width; x++)
      chosen[x] = ABS (above[x] - below[x]) > 1 ||
          ABS (row[MAX (x - reach, 0)] - row[MIN (x + reach, width - 1)]) > 1;
  }
}

/* Leaves the result in the right plane. */
static void
match_views (Stereo *self, const GfStep *step, gint64 frame)
{
  const GfPlane *a = &self->disparities[LEFT], *b = &self->disparities[RIGHT];

  label_view (self, step, frame, RIGHT);

  GfMedian median = { &label_view (self, step, frame, LEFT)->rgb, FILL_RADIUS,
    COLOR_SIGMA, &self->chosen, TRUE };
  gf_workers_run (step->workers, check_and_fill, self);
  gf_median_weighted (&median, a, b, step->workers);
  gf_workers_run (step->workers, choose_edges, self);
  median.radius = EDGE_RADIUS;

  gf_median_weighted (&median, b, a, step->workers);
  gf_median_plain (a, b, step->workers);
}

static void
paint_row (gconstpointer data, int y, void *const rows[3])
{
  const Stereo *self = data;
  const guint16 *disparities = gf_plane_row (&self->disparities[RIGHT], y);
  const float most = (float) self->settings->max_disparity;

  for (int x = 0; x < self->disparities[RIGHT].width; x++) {
    if (self->parent.output.model == GF_COLOR_GRAY)
      ((guint16 *) rows[0])[x] = 16 * disparities[x];
    else
      gf_paint_hue (rows, x, (1 - (float) disparities[x] / most) * 2 / 3, 1);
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
    for (int side = LEFT; paired && side <= RIGHT; side++) {
      const GfView *view = &self->frames[slot].views[side];

      gf_thumbnailer_run (&self->thumbnailers[side], step, &view->rgb);
      gf_view_describe (view, step->workers);
    }
  }
  if (!step->out)
    return;
  self->settings = &self->frames[frame % self->n_slots].settings;
  if (paired)
    match_views (self, step, frame);
  gf_paint (filter, step, paint_row, self);
}

const GfFilterClass gf_stereo_class = {
  .size = sizeof (Stereo),
  .init = stereo_init,
  .accepts = stereo_accepts,
  .step = stereo_step,
  .delay = stereo_delay,
};
