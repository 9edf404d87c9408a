/* Variational refinement, after Brox, Bruhn, Papenberg and Weickert: the field
 * should keep each pixel's descriptor, and vary little except at edges. Each
 * warp makes that linear about the field so far, and relaxes the equations.
 * Even rows take turns with odd ones, so the bands do not change the result.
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
  GfPaddedPlane *sheets[] = { &system->right, &system->down,
    &system->inverse[0], &system->inverse[1], &system->inverse[2],
    &system->constant[0], &system->constant[1] };

  for (gsize i = 0; i < G_N_ELEMENTS (sheets); i++)
    *sheets[i] = gf_sheet_new (arena, level->width, level->height);
  gf_filter_need_scratch (filter, spare_size (level));
}

static void
link_band (gpointer data, const GfBand *band)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;
  const GfPlane *planes = direction->from->rgb.planes;
  const GfRows rows = gf_band_rows (band, level->height);

  for (int y = rows.start; y < rows.end; y++) {
    const guint8 *rgb[] = { gf_plane_row (&planes[0], y),
      gf_plane_row (&planes[1], y), gf_plane_row (&planes[2], y) };

    gf_dsp ()->flow.link (&level->system, &direction->field, rgb,
        y + 1 < level->height ? planes->stride : 0, y);
  }
}

static void
linearize_band (gpointer data, const GfBand *band)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;
  const GfRows rows = gf_band_rows (band, level->height);

  for (int y = rows.start; y < rows.end; y++)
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
    gf_workers_run (workers, link_band, direction);
    gf_workers_run (workers, linearize_band, direction);
    for (int j = 0; j < 2 * SWEEPS; j++)
      gf_workers_run (workers, relax_band, &(Job){ direction, j % 2 });
  }
}
