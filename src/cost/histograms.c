/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "histograms.h"

#include <string.h>

/* Only colours near an outline are learnt, as only they need telling apart. */
#define BLOCK 8
#define OUTLINE_REACH 2 /* in blocks */

/* The newest frame's share of the recent colours, and the scribbles' share of
 * the whole, which keeps a mistake from taking over. */
#define NEWEST_SHARE 0.2f
#define DRAWN_SHARE 0.2f

/* A colour that all labels have less of than this tells little. */
#define LEAST_DENSITY 1e-5f

/* The weight of a bin's neighbours against its own. */
#define BLUR 0.1f

void
gf_histograms_init (
    GfHistograms *self, int max_labels, int width, int height, GfArena *arena)
{
  self->labels = gf_arena_alloc (arena, max_labels * sizeof *self->labels);
  self->bins = gf_plane_new (arena, width, height, GF_COLOR_BINS - 1);
  self->blocks = gf_arena_alloc (arena,
      sizeof (guint32) * gf_div_up (width, BLOCK) * gf_div_up (height, BLOCK));
}

/* Most things are nearly grey, so the bins are narrowest there. */
static int
chroma_bin (int difference)
{
  static const int starts[] = { 3, 9, 16, 27, 43, 67, 103 };
  int steps = 0;

  for (gsize i = 0; i < G_N_ELEMENTS (starts); i++)
    steps += ABS (difference) >= starts[i];
  return difference < 0 ? 8 - steps : 8 + steps;
}

/* By brightness, by red against green, and by blue against yellow. */
void
gf_histograms_set_frame (const GfHistograms *self, const GfRgb *frame)
{
  guint8 chroma_bins[2 * 255 + 1];

  for (int difference = -255; difference <= 255; difference++)
    chroma_bins[255 + difference] = chroma_bin (difference);
  for (int y = 0; y < self->bins.height; y++) {
    const guint8 *r = gf_plane_row (&frame->planes[0], y);
    const guint8 *g = gf_plane_row (&frame->planes[1], y);
    const guint8 *b = gf_plane_row (&frame->planes[2], y);
    guint16 *bins = gf_plane_row (&self->bins, y);

    for (int x = 0, width = self->bins.width; x < width; x++)
      bins[x] = (r[x] + 2 * g[x] + b[x]) / 64 << 8 |
          chroma_bins[255 + r[x] - g[x]] << 4 |
          chroma_bins[255 + b[x] - (r[x] + g[x]) / 2];
  }
}

void
gf_histograms_add_marks (const GfHistograms *self, const GfPlane *marks)
{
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
is_near_outline (const GfHistograms *self, int column, int row)
{
  const int columns = gf_div_up (self->bins.width, BLOCK);
  const int rows = gf_div_up (self->bins.height, BLOCK);
  guint32 present = 0;

  for (int y = MAX (row - OUTLINE_REACH, 0);
       y <= MIN (row + OUTLINE_REACH, rows - 1); y++) {
    for (int x = MAX (column - OUTLINE_REACH, 0);
         x <= MIN (column + OUTLINE_REACH, columns - 1); x++)
      present |= self->blocks[y * columns + x];
  }
  return (present & (present - 1)) != 0;
}

/* Into the densities, which are free until the costs are next updated. */
static void
count_along_outlines (
    const GfHistograms *self, const GfPlane *labels, int n_labels, int totals[])
{
  const int width = labels->width, height = labels->height;
  const int columns = gf_div_up (width, BLOCK);

  for (int label = 0; label < n_labels; label++)
    memset (self->labels[label].density, 0, sizeof (GfHistogram));
  memset (
      self->blocks, 0, sizeof (guint32) * columns * gf_div_up (height, BLOCK));
  for (int y = 0; y < height; y += 2) {
    const guint8 *row = gf_plane_row (labels, y);

    for (int x = 0; x < width; x += 2)
      self->blocks[y / BLOCK * columns + x / BLOCK] |= 1u << row[x];
  }

  for (int top = 0; top < height; top += BLOCK) {
    for (int left = 0; left < width; left += BLOCK) {
      if (!is_near_outline (self, left / BLOCK, top / BLOCK))
        continue;
      for (int y = top; y < MIN (top + BLOCK, height); y++) {
        const guint16 *bins = gf_plane_row (&self->bins, y);
        const guint8 *row = gf_plane_row (labels, y);

        for (int x = left; x < MIN (left + BLOCK, width); x++) {
          self->labels[row[x]].density[bins[x]]++;
          totals[row[x]]++;
        }
      }
    }
  }
}

void
gf_histograms_follow (
    const GfHistograms *self, const GfPlane *labels, int n_labels)
{
  int totals[GF_MAX_LABELS] = { 0 };

  count_along_outlines (self, labels, n_labels, totals);

  for (int label = 0; label < n_labels; label++) {
    const float *counts = self->labels[label].density;
    const float share = self->labels[label].has_recent ? NEWEST_SHARE : 1;
    float *recent = self->labels[label].recent;

    if (totals[label] == 0)
      continue;
    for (int bin = 0; bin < GF_COLOR_BINS; bin++) {
      const float mixed = (1 - share) * recent[bin] +
          share * counts[bin] / (float) totals[label];

      /* Left to fade, it would end among the slow denormal numbers. */
      recent[bin] = mixed > LEAST_DENSITY / 1000 ? mixed : 0;
    }
    self->labels[label].has_recent = TRUE;
  }
}

void
gf_histograms_forget_recent (const GfHistograms *self, int n_labels)
{
  for (int label = 0; label < n_labels; label++)
    self->labels[label].has_recent = FALSE;
}

static void
blur (GfHistogram bins)
{
  GfHistogram before;

  for (int step = 1; step < GF_COLOR_BINS; step *= 16) {
    memcpy (before, bins, sizeof before);
    for (int bin = 0; bin < GF_COLOR_BINS; bin++) {
      const int place = bin & 15 * step;

      bins[bin] = (before[bin] +
                      BLUR *
                          (before[place > 0 ? bin - step : bin] +
                              before[place < 15 * step ? bin + step : bin])) /
          (1 + 2 * BLUR);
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

/* Against the likeliest label, so that the number of labels does not count. */
static void
price_bins (const GfHistograms *self, int n_labels)
{
  for (int label = 0; label < n_labels; label++)
    blur (self->labels[label].density);
  for (int bin = 0; bin < GF_COLOR_BINS; bin++) {
    float most = 0;

    for (int label = 0; label < n_labels; label++)
      most = MAX (most, self->labels[label].density[bin]);
    for (int label = 0; label < n_labels; label++) {
      const float own = self->labels[label].density[bin];

      self->labels[label].costs[bin] =
          (guint8) (255 * (most - own) / (most + own + LEAST_DENSITY));
    }
  }
}

void
gf_histograms_update_costs (const GfHistograms *self, int n_labels)
{
  for (int label = 0; label < n_labels; label++) {
    const float drawn_share = self->labels[label].has_recent ? DRAWN_SHARE : 1;
    const float n_drawn = self->labels[label].n_drawn;
    float *density = self->labels[label].density;

    if (n_drawn == 0)
      count_frame (&self->bins, density);
    for (int bin = 0; n_drawn > 0 && bin < GF_COLOR_BINS; bin++)
      density[bin] = drawn_share * self->labels[label].drawn[bin] / n_drawn +
          (1 - drawn_share) * self->labels[label].recent[bin];
  }
  price_bins (self, n_labels);
}

void
gf_histograms_fit_costs (
    const GfHistograms *self, const GfPlane *labels, int n_labels)
{
  int totals[GF_MAX_LABELS] = { 0 };

  count_along_outlines (self, labels, n_labels, totals);
  for (int label = 0; label < n_labels; label++) {
    for (int bin = 0; bin < GF_COLOR_BINS; bin++)
      self->labels[label].density[bin] /= (float) MAX (totals[label], 1);
  }
  price_bins (self, n_labels);
}

void
gf_histograms_blur_drawn (const GfHistograms *self, int n_labels)
{
  for (int label = 0; label < n_labels; label++) {
    memcpy (self->labels[label].density, self->labels[label].drawn,
        sizeof (GfHistogram));
    blur (self->labels[label].density);
  }
}
