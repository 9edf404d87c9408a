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
  axis->right = gf_arena_alloc (arena, bytes);
  for (int x = 0; !arena->failed && x < (int) (bytes / sizeof (gint32)); x++) {
    const double position = gf_bilinear_position (x, scale, length);

    axis->left[x] = (int) position;
    axis->right[x] = (int) ((position - axis->left[x]) * GF_WEIGHT_ONE);
  }
}
