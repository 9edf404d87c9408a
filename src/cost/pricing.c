/* A cost has three parts: how little the label has of the pixel's colour, and
 * of its motion, and how much longer the way is to where the label is expected
 * than to where any other is. Colour alone cannot tell a grey car from a grey
 * street.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pricing.h"

#include <string.h>

/* The most that each part adds. The background pays less for its way, so that a
 * gap can open in the foreground. */
#define COLOR_COST 110
#define MOTION_COST 96
#define WAY_COST 150
#define GAP_COST 120

/* A colour that a label all but lacks costs this more, and outweighs a way. */
#define FOREIGN_COLOR 252
#define FOREIGN_COST 60

/* The extra way that costs all from the last frame, and half from a scribble.
 */
#define EXPECTED_WAY 60
#define SCRIBBLE_WAY 200

typedef struct {
  const GfTracker *tracker;
  GfBasis basis;
} Job;

static int
greatest_way_cost (const Job *job, int label)
{
  if (job->basis == GF_FROM_LAST_FRAME)
    return label == GF_BACKGROUND && !job->tracker->scribbles.any_color
        ? GAP_COST
        : WAY_COST;
  return job->basis == GF_FROM_OTHER_TIME ? COLOR_COST / 4 : 0;
}

static void
price_row (const Job *job, int label, int y, const gint16 *least)
{
  const GfTracker *self = job->tracker;
  const GfHistograms *motions = &self->follower.motions;
  const guint8 *color_costs = self->colors.labels[label].costs;
  const guint8 *motion_costs = motions->labels[label].costs;
  const guint16 *color_bins = gf_plane_row (&self->colors.bins, y);
  const guint16 *motion_bins = gf_plane_row (&motions->bins, y);
  const gint16 *distances = gf_plane_row (&self->distances[label], y);
  const guint8 *marks = gf_plane_row (&self->scribbles.marks, y);
  guint8 *costs = gf_plane_row (&self->frames[0].costs[label], y);
  const int motion_weight = job->basis == GF_FROM_LAST_FRAME ? MOTION_COST : 0;
  const gboolean from_scribbles = job->basis == GF_FROM_SCRIBBLES;
  const int most = greatest_way_cost (job, label);

  for (int x = 0, width = self->labels.width; x < width; x++) {
    const int extra = distances[x] - least[x];
    const int color = color_costs[color_bins[x]];
    int cost =
        (color * COLOR_COST + motion_costs[motion_bins[x]] * motion_weight) >>
        8;

    cost += color >= FOREIGN_COLOR ? FOREIGN_COST : 0;
    cost += from_scribbles ? extra * WAY_COST / (extra + SCRIBBLE_WAY)
                           : MIN (extra * WAY_COST / EXPECTED_WAY, most);
    if (marks[x] != GF_UNMARKED)
      cost = marks[x] == label ? 0 : 255;
    costs[x] = MIN (cost, 255);
  }
}

static void
price_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfTracker *self = job->tracker;
  const GfRows rows = gf_band_rows (band, self->labels.height);
  const int width = self->labels.width, n_labels = self->scribbles.n_labels;

  for (int y = rows.start; y < rows.end; y++) {
    gint16 *least = gf_plane_row (&self->cheapest, y); /* not in use yet */

    memcpy (
        least, gf_plane_row (&self->distances[0], y), width * sizeof *least);
    for (int label = 1; label < n_labels; label++) {
      const gint16 *distances = gf_plane_row (&self->distances[label], y);

      for (int x = 0; x < width; x++)
        least[x] = MIN (least[x], distances[x]);
    }
    for (int label = 0; label < n_labels; label++)
      price_row (job, label, y, least);
  }
}

void
gf_price_labels (const GfTracker *tracker, GfBasis basis, GfWorkers *workers)
{
  gf_workers_run (workers, price_band, &(Job){ tracker, basis });
}
