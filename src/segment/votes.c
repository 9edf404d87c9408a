/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "votes.h"

#include <math.h>

/* Voters lie on a spiral of this radius, more densely near its middle. */
#define REACH 20
#define GOLDEN_ANGLE 2.39996
#define CROWDING 0.7

/* A vote falls to nothing as luma and both chromas together differ by this. */
#define TOLERANCE 30
#define VOTE_SHIFT 3
#define FULL_VOTE (TOLERANCE * TOLERANCE >> VOTE_SHIFT)
G_STATIC_ASSERT (GF_VOTERS *FULL_VOTE < GF_MAX_VOTES);

/* Every label starts with so much. */
#define FREE_VOTES (0.2f * FULL_VOTE)

/* Rows are priced in pieces, which stay in the cache. */
#define PIECE 64

typedef struct {
  const GfVotes *self;
  const GfKeyframes *keyframes;
  const GfRgb *frame;
  const GfPlane *costs;
  int n_labels;
} Job;

static int
padded (int width)
{
  return gf_div_up (width, PIECE) * PIECE + 2 * REACH;
}

void
gf_votes_init (GfVotes *self, int width, int height, float unit,
    GfFilter *filter, GfArena *arena)
{
  for (int i = 0; i < GF_VOTERS; i++) {
    const double radius = REACH * pow ((i + 0.5) / GF_VOTERS, CROWDING);

    self->offsets[i][0] = (int) lrint (radius * cos (i * GOLDEN_ANGLE));
    self->offsets[i][1] = (int) lrint (radius * sin (i * GOLDEN_ANGLE));
  }
  for (int i = 0; i < GF_MAX_VOTES; i++)
    self->costs[i] = (guint8) (unit *
        logf ((GF_MAX_VOTES + FREE_VOTES) / ((float) i + FREE_VOTES)));
  for (int i = 0; i < 4; i++)
    self->reference[i] =
        gf_plane_new (arena, padded (width), height + 2 * REACH, G_MAXINT16);
  gf_filter_need_scratch (filter, 4 * gf_row_bytes (padded (width), 1));
}

/* Chroma tells things apart better than luma, and counts half as much again. */
static void
describe (const guint8 *const rgb[3], int width, gint16 *restrict luma,
    gint16 *restrict red, gint16 *restrict blue)
{
  const guint8 *r = rgb[0], *g = rgb[1], *b = rgb[2];

  for (int x = 0; x < width; x++) {
    luma[x] = (gint16) ((r[x] + 2 * g[x] + b[x]) >> 2);
    red[x] = (gint16) (3 * (r[x] - g[x]) >> 1);
    blue[x] = (gint16) (3 * (2 * b[x] - r[x] - g[x]) >> 2);
  }
}

static void
reference_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfPlane *reference = job->self->reference;
  const GfKeyframe *key = &job->keyframes->used;
  const GfRect area = job->self->area;
  const GfRows rows = gf_band_rows (band, area.bottom - area.top + 2 * REACH);
  const int width = padded (area.right - area.left);

  for (int y = rows.start; y < rows.end; y++) {
    gint16 *labels = gf_plane_row (&reference[3], y);
    const guint8 *bytes[4];

    for (int i = 0; i < 4; i++) {
      guint8 *row = band->scratch + i * gf_row_bytes (width, 1);

      gf_keyframes_read (job->keyframes,
          i < 3 ? &key->rgb.planes[i] : &key->labels, area.left - REACH,
          area.top - REACH + y, width, row);
      bytes[i] = row;
    }
    describe (bytes, width, gf_plane_row (&reference[0], y),
        gf_plane_row (&reference[1], y), gf_plane_row (&reference[2], y));
    for (int x = 0; x < width; x++)
      labels[x] = bytes[3][x];
  }
}

static inline const gint16 *
voter_row (const GfVotes *self, int plane, int voter, int x, int y)
{
  const gint16 *row = gf_plane_row (&self->reference[plane],
      y - self->area.top + REACH + self->offsets[voter][1]);

  return row + (x - self->area.left + REACH + self->offsets[voter][0]);
}

static inline gint16
distance (gint16 a, gint16 b)
{
  return (gint16) (MAX (a, b) - MIN (a, b));
}

static void
cast_votes (const Job *job, int left, int y, int width,
    gint16 votes[restrict GF_VOTERS][PIECE])
{
  gint16 own[3][PIECE] = { { 0 } };
  const guint8 *rgb[3];

  for (int c = 0; c < 3; c++)
    rgb[c] = (guint8 *) gf_plane_row (&job->frame->planes[c], y) + left;
  describe (rgb, width, own[0], own[1], own[2]);

  for (int i = 0; i < GF_VOTERS; i++) {
    const gint16 *luma = voter_row (job->self, 0, i, left, y);
    const gint16 *red = voter_row (job->self, 1, i, left, y);
    const gint16 *blue = voter_row (job->self, 2, i, left, y);

    for (int x = 0; x < PIECE; x++) {
      const gint16 slack = (gint16) (TOLERANCE - distance (own[0][x], luma[x]) -
          distance (own[1][x], red[x]) - distance (own[2][x], blue[x]));
      const gint16 likeness = MAX (slack, 0);

      votes[i][x] = (gint16) (likeness * likeness);
    }
  }
}

/* Inlined, it is fused with its next call, and then not vectorised. */
G_GNUC_NO_INLINE static void
count_votes (guint16 *restrict sums, const gint16 *votes, const gint16 *labels,
    gint16 label)
{
  for (int x = 0; x < PIECE; x++)
    sums[x] += votes[x] & -(labels[x] == label);
}

static void
price_piece (const Job *job, int left, int y, int width)
{
  gint16 votes[GF_VOTERS][PIECE];

  cast_votes (job, left, y, width, votes);
  for (int label = 0; label < job->n_labels; label++) {
    guint8 *costs = (guint8 *) gf_plane_row (&job->costs[label], y) + left;
    guint16 sums[PIECE] = { 0 };

    for (int i = 0; i < GF_VOTERS; i++)
      count_votes (
          sums, votes[i], voter_row (job->self, 3, i, left, y), (gint16) label);
    for (int x = 0; x < width; x++)
      costs[x] = job->self->costs[sums[x] >> VOTE_SHIFT];
  }
}

static void
price_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfRect area = job->self->area;
  const GfRows rows = gf_band_rows (band, area.bottom - area.top);

  for (int y = area.top + rows.start; y < area.top + rows.end; y++) {
    for (int x = area.left; x < area.right; x += PIECE)
      price_piece (job, x, y, MIN (area.right - x, PIECE));
  }
}

void
gf_votes_price (GfVotes *self, const GfKeyframes *keyframes, const GfRgb *frame,
    GfRect area, const GfPlane costs[], int n_labels, GfWorkers *workers)
{
  Job job = { self, keyframes, frame, costs, n_labels };

  self->area = area;
  gf_workers_run (workers, reference_band, &job);
  gf_workers_run (workers, price_band, &job);
}
