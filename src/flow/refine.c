/* Variational refinement after Brox, Bruhn, Papenberg and Weickert, for flow.c.
 * The data term keeps each pixel's descriptor constant, and the smoothness term
 * is weaker at edges. Each warp linearises them about the current field, and
 * solves by successive over-relaxation. Even rows alternate with odd ones, so
 * the result does not depend on the bands.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "steps.h"

#define WARPS 5
#define SWEEPS 4 /* of over-relaxation, for each warp */

typedef struct {
  GfDirection *direction;
  int parity;
} Job;

static gsize
spare_size (const GfLevel *level)
{
  return (2 * level->warped.stride + GF_ROW_ALIGN) * sizeof (float);
}

void
gf_refine_init (GfLevel *level, GfFilter *filter, GfArena *arena)
{
  GfFlowSystem *system = &level->system;
  GfPaddedPlane *planes[] = { &system->right, &system->down,
    &system->inverse[0], &system->inverse[1], &system->inverse[2],
    &system->constant[0], &system->constant[1] };

  for (gsize i = 0; i < G_N_ELEMENTS (planes); i++)
    *planes[i] = gf_flow_plane_new (arena, level->width, level->height);
  gf_filter_need_scratch (filter, spare_size (level));
}

static void
weigh_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;
  const GfPlane *planes = direction->from->rgb.planes;
  const guint8 *rgb[] = { gf_plane_row (&planes[0], y),
    gf_plane_row (&planes[1], y), gf_plane_row (&planes[2], y) };

  gf_dsp ()->flow.weigh (&level->system, &direction->field, rgb,
      y + 1 < level->height ? planes->stride : 0, y);
}

static void
linearize_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;

  gf_dsp ()->flow.linearize (&level->system, &direction->field,
      &direction->from->descriptors, &level->warped,
      gf_plane_row (&direction->visible, y), y);
}

static void
relax_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfLevel *level = job->direction->level;
  const GfRows pairs =
      gf_band_rows (band, (level->height + 1 - job->parity) / 2);

  memset (band->scratch, 0, spare_size (level));
  for (int i = pairs.start; i < pairs.end; i++)
    gf_dsp ()->flow.relax (&level->system, &job->direction->field,
        (float *) band->scratch + GF_ROW_ALIGN, 2 * i + job->parity);
}

void
gf_refine_run (GfDirection *direction, GfWorkers *workers)
{
  for (int i = 0; i < WARPS; i++) {
    gf_direction_warp (direction, workers);
    gf_workers_run_rows (
        workers, direction->level->height, weigh_row, direction);
    gf_workers_run_rows (
        workers, direction->level->height, linearize_row, direction);
    for (int j = 0; j < 2 * SWEEPS; j++)
      gf_workers_run (workers, relax_band, &(Job){ direction, j % 2 });
  }
}
