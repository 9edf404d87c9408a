/* A local colour model, for the costs of unary.c. It is a kernel density
 * estimate over colour and position: samples of the keyframe around a pixel's
 * position vote for their labels, the more strongly the nearer their colour is
 * to the pixel's.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tracker.h"

#include <math.h>

/* The samples lie on a golden-angle spiral of this radius, in pixels. An
 * exponent over 0.5 makes them denser near its centre. */
#define RADIUS 20
#define GOLDEN_ANGLE 2.39996
#define SPIRAL_EXPONENT 0.7

/* A vote is the square of what the summed differences of luma and both chromas
 * leave of this many code values. Sums of votes are shifted right by
 * VOTE_SHIFT. */
#define TOLERANCE 30
#define VOTE_SHIFT 3
#define FULL_VOTE (TOLERANCE * TOLERANCE >> VOTE_SHIFT)
G_STATIC_ASSERT (GF_LOCAL_SAMPLES *FULL_VOTE < GF_MAX_VOTES);

/* This is added to every label's votes, so that its cost stays finite. */
#define PRIOR_VOTES (0.2f * FULL_VOTE)

/* Rows are processed in pieces of this many pixels, which stay in the cache. */
#define PIECE 64

static int
padded_width (int width)
{
  return gf_div_up (width, PIECE) * PIECE + 2 * RADIUS;
}

void
gf_local_color_init (GfLocalColor *self, int width, int height, float unit,
    GfFilter *filter, GfArena *arena)
{
  for (int i = 0; i < GF_LOCAL_SAMPLES; i++) {
    const double radius =
        RADIUS * pow ((i + 0.5) / GF_LOCAL_SAMPLES, SPIRAL_EXPONENT);

    self->offsets[i][0] = (int) lrint (radius * cos (i * GOLDEN_ANGLE));
    self->offsets[i][1] = (int) lrint (radius * sin (i * GOLDEN_ANGLE));
  }
  for (int i = 0; i < GF_MAX_VOTES; i++)
    self->costs[i] = (guint8) (unit *
        logf ((GF_MAX_VOTES + PRIOR_VOTES) / ((float) i + PRIOR_VOTES)));
  for (int i = 0; i < 4; i++)
    self->reference[i] = gf_plane_new (
        arena, padded_width (width), height + 2 * RADIUS, G_MAXINT16);
  gf_filter_need_scratch (filter, 4 * gf_row_bytes (padded_width (width), 1));
}

/* Converts RGB to luma and two chromas. Chroma tells objects apart better than
 * luma, and has 1.5 times the weight. */
static void
to_luma_chroma (const guint8 *const rgb[3], int width, gint16 *restrict luma,
    gint16 *restrict red, gint16 *restrict blue)
{
  const guint8 *r = rgb[0], *g = rgb[1], *b = rgb[2];

  for (int x = 0; x < width; x++) {
    luma[x] = (gint16) ((r[x] + 2 * g[x] + b[x]) >> 2);
    red[x] = (gint16) (3 * (r[x] - g[x]) >> 1);
    blue[x] = (gint16) (3 * (2 * b[x] - r[x] - g[x]) >> 2);
  }
}

/* Converts the keyframe around the area, shifted to the current frame. */
static void
reference_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfTracker *tracker = data;
  const GfPlane *reference = tracker->local_color.reference;
  const GfKeyframe *key = &tracker->keyframes.used;
  const GfRect area = tracker->area;
  const int width = padded_width (area.right - area.left);
  gint16 *labels = gf_plane_row (&reference[3], y);
  const guint8 *bytes[4];

  for (int i = 0; i < 4; i++) {
    guint8 *row = scratch + i * gf_row_bytes (width, 1);

    gf_keyframes_read (&tracker->keyframes,
        i < 3 ? &key->rgb.planes[i] : &key->labels, area.left - RADIUS,
        area.top - RADIUS + y, width, row);
    bytes[i] = row;
  }
  to_luma_chroma (bytes, width, gf_plane_row (&reference[0], y),
      gf_plane_row (&reference[1], y), gf_plane_row (&reference[2], y));
  for (int x = 0; x < width; x++)
    labels[x] = bytes[3][x];
}

static inline const gint16 *
sample_row (const GfTracker *tracker, int plane, int sample, int x, int y)
{
  const GfLocalColor *self = &tracker->local_color;
  const gint16 *row = gf_plane_row (&self->reference[plane],
      y - tracker->area.top + RADIUS + self->offsets[sample][1]);

  return row + (x - tracker->area.left + RADIUS + self->offsets[sample][0]);
}

static inline gint16
distance (gint16 a, gint16 b)
{
  return (gint16) (MAX (a, b) - MIN (a, b));
}

static void
cast_votes (const GfTracker *tracker, int left, int y, int width,
    gint16 votes[restrict GF_LOCAL_SAMPLES][PIECE])
{
  gint16 own[3][PIECE] = { { 0 } };
  const guint8 *rgb[3];

  for (int c = 0; c < 3; c++)
    rgb[c] = (guint8 *) gf_plane_row (&tracker->frame.planes[c], y) + left;
  to_luma_chroma (rgb, width, own[0], own[1], own[2]);

  for (int i = 0; i < GF_LOCAL_SAMPLES; i++) {
    const gint16 *luma = sample_row (tracker, 0, i, left, y);
    const gint16 *red = sample_row (tracker, 1, i, left, y);
    const gint16 *blue = sample_row (tracker, 2, i, left, y);

    for (int x = 0; x < PIECE; x++) {
      const gint16 remaining =
          (gint16) (TOLERANCE - distance (own[0][x], luma[x]) -
              distance (own[1][x], red[x]) - distance (own[2][x], blue[x]));
      const gint16 similarity = MAX (remaining, 0);

      votes[i][x] = (gint16) (similarity * similarity);
    }
  }
}

/* Adds one sample's votes where it has @label. If this is inlined, GCC fuses it
 * with its next call, and does not vectorise the result. */
G_GNUC_NO_INLINE static void
count_votes (guint16 *restrict sums, const gint16 *votes, const gint16 *labels,
    gint16 label)
{
  for (int x = 0; x < PIECE; x++)
    sums[x] += votes[x] & -(labels[x] == label);
}

static void
compute_piece (const GfTracker *tracker, int left, int y, int width)
{
  gint16 votes[GF_LOCAL_SAMPLES][PIECE];

  cast_votes (tracker, left, y, width, votes);
  for (int label = 0; label < tracker->scribbles.n_labels; label++) {
    guint8 *costs = (guint8 *) gf_plane_row (&tracker->costs[label], y) + left;
    guint16 sums[PIECE] = { 0 };

    for (int i = 0; i < GF_LOCAL_SAMPLES; i++)
      count_votes (
          sums, votes[i], sample_row (tracker, 3, i, left, y), (gint16) label);
    for (int x = 0; x < width; x++)
      costs[x] = tracker->local_color.costs[sums[x] >> VOTE_SHIFT];
  }
}

static void
costs_row (gconstpointer data, int row, guint8 *scratch)
{
  const GfTracker *tracker = data;
  const GfRect area = tracker->area;

  for (int x = area.left; x < area.right; x += PIECE)
    compute_piece (tracker, x, area.top + row, MIN (area.right - x, PIECE));
}

void
gf_local_color_costs (GfTracker *tracker, GfWorkers *workers)
{
  const int rows = tracker->area.bottom - tracker->area.top;

  gf_workers_run_rows (workers, rows + 2 * RADIUS, reference_row, tracker);
  gf_workers_run_rows (workers, rows, costs_row, tracker);
}
