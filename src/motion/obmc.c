/* Runs the overlapped block motion compensation of obmc.h, on squares whose
 * corners are the centres of four blocks.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "obmc.h"

#define SIDE GF_OBMC_SIDE
G_STATIC_ASSERT (SIDE == GF_BLOCK && GF_SUBPIXELS == 8);

/* Vectors that differ by no more than this, in 1 / GF_SUBPIXELS of a sample,
 * are treated as one. */
#define SAME_VECTOR 2

/* Locates the samples with which @v predicts the square at @x, @y. They are
 * read in place unless some lie outside the frame. */
static GfObmcPrediction
locate_prediction (
    const GfObmc *self, int x, int y, GfVector v, GfObmcCopy copies[3])
{
  const GfPaddedPlane *planes[] = { self->luma, self->previous_luma,
    self->previous };
  const int from_x = x + (v.x >> 3), from_y = y + (v.y >> 3);
  const gboolean in_place = MIN (x, from_x) > 0 && MIN (y, from_y) > 0 &&
      MAX (x, from_x) + SIDE + 2 <= self->luma->width &&
      MAX (y, from_y) + SIDE + 2 <= self->luma->height;
  const int stride = in_place ? (int) self->luma->stride : GF_OBMC_READ_WIDTH;
  const float *samples[3] = { copies[0], copies[1], copies[2] };

  for (int i = 0; i < 3 && planes[i]; i++) {
    const int left = (i ? from_x : x) - 1, top = (i ? from_y : y) - 1;

    if (in_place)
      samples[i] = gf_float_row (planes[i], top) + left;
    else
      gf_float_plane_read (planes[i],
          (GfRect){ left, top, left + stride, top + SIDE + 3 }, copies[i],
          stride);
  }
  return (GfObmcPrediction){ samples[0], samples[1], samples[2], stride,
    (float) (v.x & 7) / GF_SUBPIXELS, (float) (v.y & 7) / GF_SUBPIXELS,
    .vector = { (float) v.x, (float) v.y } };
}

/* Warps the square that is centred on the top left corner of block @column,
 * @row. */
static void
warp_square (const GfObmc *self, int column, int row, GfObmcCopy copies[4][3])
{
  const GfMotion *motion = self->motion;
  const int x = column * SIDE - SIDE / 2, y = row * SIDE - SIDE / 2;
  const GfRect inside = gf_rect_expand ((GfRect){ x, y, x + SIDE, y + SIDE }, 0,
      0, self->luma->width, self->luma->height);
  GfVector vectors[4];

  if (inside.right <= inside.left || inside.bottom <= inside.top ||
      (self->can_skip && self->can_skip (self->data, inside)))
    return;

  GfObmcSquare square = {
    .half_error = GF_OBMC_HALF_ERROR,
    .top = inside.top - y,
    .bottom = inside.bottom - y,
    .similarity = gf_float_row (self->similarity, inside.top) + x,
    .stride = self->similarity->stride,
  };
  for (int i = 0; i < (self->previous ? 1 : 2); i++)
    square.means[i] = gf_float_row (&self->warped[i], inside.top) + x;
  /* Blocks with nearly the same vector share a prediction. */
  for (int i = 0; i < 4; i++) {
    const int block_x = CLAMP (column - i % 2, 0, motion->columns - 1);
    const int block_y = CLAMP (row - i / 2, 0, motion->rows - 1);
    const GfVector v =
        motion->matches[block_y * motion->columns + block_x].vector;
    int k = 0;

    while (k < square.n_predictions &&
        ABS (vectors[k].x - v.x) + ABS (vectors[k].y - v.y) > SAME_VECTOR)
      k++;
    if (k == square.n_predictions) {
      vectors[square.n_predictions++] = v;
      square.predictions[k] = locate_prediction (self, x, y, v, copies[k]);
    }
    square.predictions[k].count++;
  }
  gf_dsp ()->obmc.warp (&square);
}

static void
warp_row (gconstpointer data, int row, guint8 *scratch)
{
  const GfObmc *self = data;

  for (int column = 0; column <= self->motion->columns; column++)
    warp_square (self, column, row, (void *) scratch);
}

void
gf_obmc_run (const GfObmc *obmc, GfWorkers *workers)
{
  gf_workers_run_rows (workers, obmc->motion->rows + 1, warp_row, obmc);
}
