/* Runs the motion search, illumination fit and cut detection of motion.h on
 * each frame, for estimator.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "estimator.h"

/* The noise variance that the search assumes: a sigma of 2 (8-bit), in 14 bits.
 */
#define NOISE (128.0f * 128.0f)

void
gf_motion_estimator_init (GfMotionEstimator *estimator, GfFilter *filter,
    int width, int height, GfArena *arena)
{
  gf_motion_init (&estimator->motion, arena, width, height);
  gf_mirrored_init (&estimator->reference, arena, width, height);
  gf_filter_need_scratch (filter, estimator->motion.scratch_size);
}

static void
store_reference_band (gpointer data, const GfBand *band)
{
  const GfMotionEstimator *self = data;
  const GfPaddedPlane *reference = &self->reference,
                      *cells = &self->motion.cells;
  const GfRows pairs = gf_band_rows (band, cells->height);

  for (int y = pairs.start; y < pairs.end; y++) {
    const int last = MIN (2 * y + 1, reference->height - 1);

    for (int row = 2 * y; row <= last; row++) {
      gf_read_u14_row (
          self->search.plane, row, gf_u16_row (reference, row), band->scratch);
      gf_mirrored_finish_row (reference, row);
    }
    gf_dsp ()->u14.halve (gf_u16_row (cells, y), gf_u16_row (reference, 2 * y),
        gf_u16_row (reference, last), GF_CELL_BITS, cells->width);
    gf_mirrored_finish_row (cells, y);
  }
}

gboolean
gf_motion_estimator_run (GfMotionEstimator *self, const GfPlane *plane,
    gboolean is_first, GfWorkers *workers)
{
  GfMotion *motion = &self->motion;
  gboolean is_continuous = !is_first;

  self->search = (GfMotionSearch){ .plane = plane,
    .reference = &self->reference,
    .noise = NOISE,
    .cell_noise = NOISE / 4,
    .columns = motion->columns,
    .rows = motion->rows };
  if (is_continuous) {
    const GfIllumination residual =
        gf_motion_run (motion, &self->search, workers);

    is_continuous = !gf_motion_is_cut (motion, &self->search, residual, FALSE);
  }
  if (is_first)
    gf_motion_reset (motion);
  gf_workers_run (workers, store_reference_band, self);
  return is_continuous;
}
