/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "match.h"

#include <string.h>

#include "dsp/dsp.h"

/* Of the census. */
#define REACH_X 2

static gsize
grey_row_bytes (int width)
{
  return gf_row_bytes (width, sizeof (gint16)) + sizeof (gint16[2 * REACH_X]);
}

void
gf_view_init (
    GfView *view, int width, int height, GfFilter *filter, GfArena *arena)
{
  gf_rgb_init (&view->rgb, arena, width, height);
  view->features =
      gf_plane_new (arena, width, GF_FEATURES * height, G_MAXINT16);
  gf_filter_need_scratch (filter, 3 * grey_row_bytes (width));
}

static gint16 *
feature_row (const GfView *view, int feature, int y)
{
  return gf_plane_row (
      &view->features, feature * view->rgb.planes[0].height + y);
}

static void
describe_band (gpointer data, const GfBand *band)
{
  const GfView *view = data;
  const int width = view->rgb.planes[0].width,
            height = view->rgb.planes[0].height;
  const GfRows rows = gf_band_rows (band, height);
  gint16 *grey[3];

  for (int i = 0; i < 3; i++)
    grey[i] = (gint16 *) (band->scratch + i * grey_row_bytes (width)) + REACH_X;

  for (int y = rows.start - 2; y < rows.end; y++) {
    const int below = CLAMP (y + 1, 0, height - 1);
    const guint8 *rgb[3];
    gint16 *features[GF_FEATURES], *oldest = grey[0];

    grey[0] = grey[1];
    grey[1] = grey[2];
    grey[2] = oldest;
    for (int c = 0; c < 3; c++)
      rgb[c] = gf_plane_row (&view->rgb.planes[c], below);
    gf_dsp ()->stereo.grey (grey[2], rgb, width);
    for (int i = 1; i <= REACH_X; i++) {
      grey[2][-i] = grey[2][0];
      grey[2][width - 1 + i] = grey[2][width - 1];
    }
    if (y < rows.start)
      continue;

    for (int c = 0; c < 3; c++)
      rgb[c] = gf_plane_row (&view->rgb.planes[c], y);
    for (int i = 0; i < GF_FEATURES; i++)
      features[i] = feature_row (view, i, y);
    gf_dsp ()->stereo.describe (
        features, rgb, (const gint16 *const *) grey, width);
  }
}

void
gf_view_describe (const GfView *view, GfWorkers *workers)
{
  gf_workers_run (workers, describe_band, (gpointer) view);
}

void
gf_matcher_row (
    const GfMatcher *matcher, int dx, int x, int y, int width, guint8 *costs)
{
  const GfPlane *size = &matcher->to->rgb.planes[0];
  const int first = CLAMP (-x - dx, 0, width);
  const int end = CLAMP (size->width - x - dx, first, width);

  if (first > 0)
    memset (costs, matcher->outside, first);
  if (first < end) {
    const GfComparison match = { feature_row (matcher->from, 0, y) + x + first,
      feature_row (matcher->to, 0, y) + x + dx + first,
      matcher->to->features.stride / 2 * size->height, matcher->weights };

    gf_dsp ()->stereo.match (costs + first, &match, end - first);
  }
  if (end < width)
    memset (costs + end, matcher->outside, width - end);
}
