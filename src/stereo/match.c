/* Computes each view's features, and from them the rows of matching costs that
 * stereo.c feeds to the cost volume.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "match.h"

#include <string.h>

#include "dsp/dsp.h"

/* The census window reaches this many pixels to each side. */
#define CENSUS_RADIUS 2

/* Returns the samples in a row of one feature, or of luma with its margins. */
static gssize
row_length (int width)
{
  return (gssize) gf_row_bytes (width, 1) + GF_FEATURE_MARGIN;
}

void
gf_view_init (
    GfView *view, int width, int height, GfFilter *filter, GfArena *arena)
{
  gf_rgb_init (&view->rgb, arena, width, height);
  view->features = gf_plane_new (
      arena, GF_FEATURES * (int) row_length (width), height, G_MAXINT16);
  gf_filter_need_scratch (filter, 3 * row_length (width) * sizeof (gint16));
}

static void
features_band (gpointer data, const GfBand *band)
{
  const GfView *view = data;
  const GfPlane *planes = view->rgb.planes;
  const int width = planes->width;
  const GfRows rows = gf_band_rows (band, planes->height);

  /* Each round converts the row below @y to luma, into a ring buffer of three
   * rows. */
  for (int y = rows.start - 2; y < rows.end; y++) {
    const guint8 *rgb[3], *below[3];
    gint16 *luma[3], *features[GF_FEATURES];

    for (int i = 0; i < 3; i++) {
      luma[i] = (gint16 *) band->scratch + CENSUS_RADIUS +
          (y + 2 + i) % 3 * row_length (width);
      rgb[i] = gf_plane_row (&planes[i], MAX (y, 0));
      below[i] =
          gf_plane_row (&planes[i], CLAMP (y + 1, 0, planes->height - 1));
    }
    gf_dsp ()->stereo.luma (luma[2], below, width);
    for (int i = 1; i <= CENSUS_RADIUS; i++) {
      luma[2][-i] = luma[2][0];
      luma[2][width - 1 + i] = luma[2][width - 1];
    }
    if (y < rows.start)
      continue;

    for (int i = 0; i < GF_FEATURES; i++)
      features[i] = gf_view_row (view, i, y);
    gf_dsp ()->stereo.features (
        features, rgb, (const gint16 *const *) luma, width);
  }
}

void
gf_view_extract_features (const GfView *view, GfWorkers *workers)
{
  gf_workers_run (workers, features_band, (gpointer) view);
}

void
gf_matcher_row (
    const GfMatcher *matcher, int dx, int x, int y, int width, guint8 *costs)
{
  const int first = CLAMP (-x - dx, 0, width);
  const int end =
      CLAMP (matcher->to->rgb.planes[0].width - x - dx, first, width);

  if (first > 0)
    memset (costs, matcher->outside, first);
  if (first < end)
    gf_dsp ()->stereo.match (costs + first,
        &(GfComparison){ gf_view_row (matcher->from, 0, y) + x + first,
            gf_view_row (matcher->to, 0, y) + x + dx + first,
            gf_view_stride (matcher->to), *matcher->weights },
        end - first);
  if (end < width)
    memset (costs + end, matcher->outside, width - end);
}
