/* Tabulates the bilinear coordinates of bilinear.h for the upsamplers.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "bilinear.h"

void
gf_bilinear_axis_init (GfBilinearAxis *axis, int full_length, int length,
    double scale, GfArena *arena)
{
  const gsize bytes = gf_row_bytes (full_length, sizeof (gint32));

  *axis = (GfBilinearAxis){ .scale = scale, .length = length };
  axis->left = gf_arena_alloc (arena, bytes);
  axis->right_weight = gf_arena_alloc (arena, bytes);
  if (!arena->failed)
    gf_bilinear_axis_update (axis, full_length, 0);
}

void
gf_bilinear_axis_update (
    const GfBilinearAxis *axis, int full_length, int origin)
{
  for (int x = 0; x < (int) gf_row_bytes (full_length, 1); x++) {
    const double position =
        gf_bilinear_position (x - origin, axis->scale, axis->length);

    axis->left[x] = (int) position;
    axis->right_weight[x] = (int) ((position - axis->left[x]) * GF_WEIGHT_ONE);
  }
}
