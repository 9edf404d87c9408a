/* Routes the one channel that the mask and depth filters compute to the planes
 * of guidedjoint's output.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "grid.h"

void
gf_result_init (
    GfResult *result, GfFilter *filter, GfJointOutput output, GfArena *arena)
{
  const GfLayout *out = &filter->output;
  const gboolean is_alpha = output == GF_JOINT_ALPHA;

  result->output = output;
  result->first = is_alpha ? 3 : 0;
  result->count = !is_alpha && out->model == GF_COLOR_RGB ? 3 : 1;
  for (int i = is_alpha ? 0 : result->count; i < (is_alpha ? 3 : out->n_planes);
       i++) {
    const GfSource source = is_alpha
        ? gf_source_color (&filter->layout, out, i)
        : gf_source_constant (out, i, gf_layout_black (out, i));

    gf_bypass_add_source (&result->other_planes, filter, &source, i, 0, arena);
  }
}

void
gf_result_write_row (
    const GfResult *result, const GfPicture *out, int y, const void *row)
{
  for (int i = 0; i < result->count; i++)
    gf_plane_write_row (&out->planes[result->first + i], y, row);
}
