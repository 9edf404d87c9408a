/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "histograms.h"

#include <math.h>
#include <string.h>

void
gf_histograms_init (GfHistograms *self, const GfCueModel *model,
    const GfScribbles *scribbles, GfArena *arena)
{
  self->model = model;
  self->scribbles = scribbles;
  self->labels = gf_arena_alloc (
      arena, gf_scribbles_max_labels (scribbles) * sizeof *self->labels);
  self->bins = gf_plane_new (
      arena, scribbles->marks.width, scribbles->marks.height, GF_BINS - 1);
}

void
gf_histograms_add_marks (const GfHistograms *self)
{
  const GfPlane *marks = &self->scribbles->marks;

  for (int y = 0; y < marks->height; y++) {
    const guint16 *bins = gf_plane_row (&self->bins, y);
    const guint8 *labels = gf_plane_row (marks, y);

    for (int x = 0; x < marks->width; x++) {
      if (labels[x] != GF_UNMARKED) {
        self->labels[labels[x]].drawn[bins[x]]++;
        self->labels[labels[x]].n_drawn++;
      }
    }
  }
}

static gboolean
is_background (const GfHistograms *self, int label)
{
  return !self->scribbles->any_color && label == GF_BACKGROUND;
}

/* Into the densities, which are free until the costs are next updated. */
static void
count_shares (
    const GfHistograms *self, const GfPlane *labels, GfRect area, int totals[])
{
  const int n_labels = self->scribbles->n_labels;

  for (int label = 0; label < n_labels; label++)
    memset (self->labels[label].density, 0, sizeof (GfHistogram));
  for (int y = area.top; y < area.bottom; y++) {
    const guint16 *bins = gf_plane_row (&self->bins, y);
    const guint8 *row = gf_plane_row (labels, y);

    /* Half of the pixels, as on a chessboard, tell as much as all. */
    for (int x = area.left + y % 2; x < area.right; x += 2) {
      self->labels[row[x]].density[bins[x]]++;
      totals[row[x]]++;
    }
  }
  for (int label = 0; label < n_labels; label++) {
    for (int bin = 0; bin < GF_BINS; bin++)
      self->labels[label].density[bin] /= (float) MAX (totals[label], 1);
  }
}

/* If much is taken off, the two are alike, as when the object stands still,
 * and most of it is given back. */
static void
discount (GfHistogram foreground, const GfHistogram background, float share)
{
  float taken = 0;

  for (int bin = 0; bin < GF_BINS; bin++) {
    const float part = MIN (foreground[bin], share * background[bin]);

    foreground[bin] -= part;
    taken += part;
  }
  for (int bin = 0; bin < GF_BINS; bin++)
    foreground[bin] += taken * taken * background[bin];
}

void
gf_histograms_learn (
    const GfHistograms *self, const GfPlane *labels, GfRect area)
{
  const GfCueModel *model = self->model;
  int totals[GF_MAX_LABELS] = { 0 };

  count_shares (self, labels, area, totals);
  if (!self->scribbles->any_color)
    discount (self->labels[GF_FOREGROUND].density,
        self->labels[GF_BACKGROUND].density, model->discount);

  for (int label = 0; label < self->scribbles->n_labels; label++) {
    const float *newest = self->labels[label].density;
    const float share = self->labels[label].has_recent
        ? model->shares[is_background (self, label)].newest
        : 1;
    float *recent = self->labels[label].recent;

    if (totals[label] == 0)
      continue;
    for (int bin = 0; bin < GF_BINS; bin++) {
      const float mixed = (1 - share) * recent[bin] + share * newest[bin];

      /* Left to fade, it would end among the slow denormal numbers. */
      recent[bin] = mixed > 1e-9f ? mixed : 0;
    }
    self->labels[label].has_recent = TRUE;
  }
}

void
gf_histograms_forget_recent (const GfHistograms *self)
{
  for (int label = 0; label < self->scribbles->n_labels; label++)
    self->labels[label].has_recent = FALSE;
}

static void
blur (GfHistogram bins, float weight)
{
  GfHistogram before;

  for (int step = 1; weight > 0 && step < GF_BINS; step *= 16) {
    memcpy (before, bins, sizeof before);
    for (int bin = 0; bin < GF_BINS; bin++) {
      const int place = bin & 15 * step;

      bins[bin] = (before[bin] +
                      weight *
                          (before[place > 0 ? bin - step : bin] +
                              before[place < 15 * step ? bin + step : bin])) /
          (1 + 2 * weight);
    }
  }
}

static void
count_frame (const GfPlane *bins, GfHistogram shares)
{
  const float share = 1 / (float) (bins->width * bins->height);

  memset (shares, 0, sizeof (GfHistogram));
  for (int y = 0; y < bins->height; y++) {
    for (int x = 0; x < bins->width; x++)
      shares[((guint16 *) gf_plane_row (bins, y))[x]] += share;
  }
}

static void
mix_density (const GfHistograms *self, int label)
{
  const float n_drawn = self->labels[label].n_drawn;
  const gboolean has_recent = self->labels[label].has_recent;
  const float drawn_share =
      has_recent ? self->model->shares[is_background (self, label)].drawn : 1;
  float *density = self->labels[label].density;

  if (n_drawn == 0 && drawn_share > 0) {
    count_frame (&self->bins, density);
    return;
  }
  for (int bin = 0; bin < GF_BINS; bin++)
    density[bin] =
        drawn_share * self->labels[label].drawn[bin] / MAX (n_drawn, 1) +
        (1 - drawn_share) * self->labels[label].recent[bin];
}

/* Against the likeliest label, so that the number of labels does not count. */
void
gf_histograms_update_costs (const GfHistograms *self, float weight)
{
  const GfCueModel *model = self->model;
  const int n_labels = self->scribbles->n_labels;

  for (int label = 0; label < n_labels; label++) {
    mix_density (self, label);
    blur (self->labels[label].density, model->blur);
  }
  for (int bin = 0; bin < GF_BINS; bin++) {
    float best = 0;

    for (int label = 0; label < n_labels; label++)
      best = MAX (best, self->labels[label].density[bin]);
    for (int label = 0; label < n_labels; label++) {
      const float own = self->labels[label].density[bin];
      const float cost = own < best
          ? logf ((best + model->least_density) / (own + model->least_density))
          : 0;

      self->labels[label].costs[bin] =
          (guint8) (GF_COST_UNIT * weight * MIN (cost, model->most));
    }
  }
}

void
gf_histograms_blur_drawn (const GfHistograms *self)
{
  for (int label = 0; label < self->scribbles->n_labels; label++) {
    memcpy (self->labels[label].density, self->labels[label].drawn,
        sizeof (GfHistogram));
    blur (self->labels[label].density, self->model->blur);
  }
}
