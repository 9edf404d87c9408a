/* Variational refinement after Brox, Bruhn, Papenberg and Weickert, for flow.c.
 * The data term keeps each pixel's normalised gradient constant, and the
 * smoothness term is weaker at edges. Each iteration warps the other frame's
 * gradients, linearises both terms about the current field, and solves by
 * successive over-relaxation.
 *
 * All steps of an iteration pass down a strip of rows together, each a row
 * behind the last, so that the equations stay in the cache. Even strips
 * alternate with odd ones, so the result does not depend on the number of
 * threads.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "steps.h"

#define SWEEPS 5 /* of over-relaxation, in each iteration */
#define STRIP_ROWS 32

/* The ring buffer holds a row for each sweep, and one above and below those. */
#define RING_ROWS (SWEEPS + 2)

typedef struct {
  const GfDirection *direction;
  int top; /* of the first strip; it may lie above the frame */
} Job;

/* An odd number of cache lines keeps the terms in different sets of the cache.
 */
static gssize
term_pitch (const GfLevel *level)
{
  const int line = GF_CACHE_LINE / sizeof (float);

  return (gssize) line * ((gf_div_up (level->width, 2 * line) + 1) | 1);
}

static gsize
ring_size (const GfLevel *level)
{
  return GF_CACHE_LINE +
      sizeof (float) * RING_ROWS * 2 * GF_FLOW_TERMS * term_pitch (level);
}

void
gf_refine_init (GfLevel *level, GfFilter *filter)
{
  gf_filter_need_scratch (filter,
      ring_size (level) + gf_row_bytes (level->width, sizeof (guint32)));
}

static GfFlowRows
ring_rows (const GfLevel *level, guint8 *scratch, int y)
{
  const gssize pitch = term_pitch (level), size = pitch * 2 * GF_FLOW_TERMS;
  float *ring = (float *) (scratch + GF_CACHE_LINE);

  return (GfFlowRows){ ring + y % RING_ROWS * size,
    ring + (y + 1) % RING_ROWS * size, ring + (y + 2) % RING_ROWS * size, pitch,
    y, level->width, level->height, level->index > 1 };
}

static void
refine_strip (const GfDirection *direction, int start, guint8 *scratch)
{
  const GfLevel *level = direction->level;
  const GfFlowKernels *kernels = &gf_dsp ()->flow;
  const int top = MAX (start, 0),
            bottom = MIN (start + STRIP_ROWS, level->height);
  guint32 *warped = (guint32 *) (scratch + ring_size (level));

  for (int y = MAX (top - 1, 0); y < bottom + SWEEPS; y++) {
    GfFlowRows rows = ring_rows (level, scratch, y);

    if (y <= bottom && y < level->height) {
      kernels->warp (
          warped, &direction->to->gradients, FALSE, &direction->field, y);
      kernels->load (&rows, &direction->field,
          gf_u32_row (&direction->from->gradients, y), warped);
    }
    if (y >= MAX (top, 1) && y <= bottom) {
      rows = ring_rows (level, scratch, y - 1);
      kernels->weigh (
          &rows, gf_plane_row (&direction->from->affinities, y - 1));
      if (y > top)
        kernels->linearize (&rows, gf_plane_row (&direction->visible, y - 1));
    }
    for (int row = MIN (y, bottom) - 1; row >= MAX (y - SWEEPS, top); row--) {
      rows = ring_rows (level, scratch, row);
      kernels->relax (&rows);
      if (row == y - SWEEPS)
        kernels->store (&rows, &direction->field);
    }
  }
}

/* A row beyond the frame has a weight of 0, so it may hold an older row. Only
 * the row above the frame must be zeros, and it is the first row of its band.
 */
static void
refine_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfLevel *level = job->direction->level;
  const GfRows strips =
      gf_band_rows (band, gf_div_up (level->height - job->top, 2 * STRIP_ROWS));

  memset (band->scratch, 0, ring_size (level));
  for (int i = strips.start; i < strips.end; i++)
    refine_strip (job->direction, job->top + 2 * STRIP_ROWS * i, band->scratch);
}

void
gf_refine_run (GfDirection *direction, int iterations, GfWorkers *workers)
{
  for (int i = 0; i < iterations; i++) {
    for (int odd = 0; odd < 2; odd++) {
      /* The strips shift between iterations, so that they leave no seams. */
      const int top = odd * STRIP_ROWS - i % 2 * STRIP_ROWS / 2;

      gf_workers_run (workers, refine_band, &(Job){ direction, top });
    }
  }
}
