/* Moves flow fields between the levels of the pyramid, for flow.c: upsamples
 * the start of each level, and denoises the result by coring (shrinking the
 * small coefficients of) its Laplacian pyramid.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "steps.h"

/* Coring removes the detail below a threshold, in a level's pixels. That starts
 * at CORING_THRESHOLD, and is multiplied by CORING_DECAY on each coarser level.
 */
#define CORING_THRESHOLD 0.15f
#define CORING_DECAY 0.2f

typedef struct {
  const GfPaddedPlane *out, *in;
  float threshold;
} Job;

static void
resample_row (gconstpointer data, int y, guint8 *scratch)
{
  const Job *job = data;
  float *row = gf_float_row (job->out, y);

  if (!job->in)
    memset (row, 0, gf_row_bytes (job->out->width, sizeof *row));
  else if (job->in->width < job->out->width)
    gf_dsp ()->flow.upsample (row, job->in, y, job->threshold);
  else
    gf_dsp ()->flow.downsample (row, job->in, y, 0.5f, (float *) scratch);
}

/* Doubles or halves @in, whichever gives the size of @out. NULL gives zeros. */
static void
resample (
    const GfField *out, const GfField *in, float threshold, GfWorkers *workers)
{
  if (in)
    gf_field_pad (in);
  gf_workers_run_rows (workers, out->u.height, resample_row,
      &(Job){ &out->u, in ? &in->u : NULL, threshold });
  gf_workers_run_rows (workers, out->v.height, resample_row,
      &(Job){ &out->v, in ? &in->v : NULL, threshold });
}

void
gf_resample_start (GfDirection *direction, GfWorkers *workers)
{
  const GfLevel *level = direction->level, *coarser = level->coarser;
  const GfField *start = NULL;

  if (coarser)
    start = direction == &level->forward ? &coarser->forward.field
                                         : &coarser->backward.field;
  resample (&direction->field, start, 0, workers);
}

void
gf_resample_denoise (const GfLevel *finest, GfWorkers *workers)
{
  const GfLevel *level = finest;

  for (; level->coarser; level = level->coarser)
    resample (
        &level->coarser->forward.field, &level->forward.field, 0, workers);
  for (; level != finest; level = level->finer)
    resample (&level->finer->forward.field, &level->forward.field,
        CORING_THRESHOLD * powf (CORING_DECAY, (float) level->finer->rank),
        workers);
}
