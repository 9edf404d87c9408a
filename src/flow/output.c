/* Writes the flow that flow.c found as rows of the output frame: as vectors in
 * the coding of the KITTI benchmark, or as colours.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "steps.h"

/* KITTI's codes for one pixel of motion, and for none. */
#define KITTI_PIXEL 64
#define KITTI_ZERO 32768

static void
write_codes (guint16 *restrict out, const float *motion, float scale,
    float range, int width)
{
  for (int x = 0; x < width; x++) {
    const float code = KITTI_ZERO + 0.5f +
        KITTI_PIXEL * scale * CLAMP (motion[x], -range, range);

    out[x] = (guint16) CLAMP (code, 0, G_MAXUINT16);
  }
}

/* Returns the direction of a vector in turns, from 0 to 1. A cubic stands in
 * for the arctangent, to within 0.0003 turns, since atan2f() does not
 * vectorise. */
static inline float
direction_in_turns (float u, float v)
{
  const float across = fabsf (u), down = fabsf (v);
  const float slope = MIN (across, down) / (MAX (across, down) + G_MINFLOAT);
  float turns = slope * (0.125f + (1 - slope) * (0.03895f + 0.01055f * slope));

  turns = down > across ? 0.25f - turns : turns;
  turns = u < 0 ? 0.5f - turns : turns;
  return v < 0 ? 1 - turns : turns;
}

static void
write_colors (void *const rows[3], const float *u, const float *v,
    const float scales[2], float range, int width)
{
  for (int start = 0; start < width; start += GF_ROW_ALIGN) {
    float hues[GF_ROW_ALIGN], saturations[GF_ROW_ALIGN];

    for (int x = 0; x < GF_ROW_ALIGN; x++) {
      const float across = scales[0] * CLAMP (u[start + x], -range, range);
      const float down = scales[1] * CLAMP (v[start + x], -range, range);
      const float speed = sqrtf (across * across + down * down) / range;

      hues[x] = direction_in_turns (across, down);
      saturations[x] = sqrtf (MIN (speed, 1));
    }
    for (int x = 0; x < MIN (GF_ROW_ALIGN, width - start); x++)
      gf_render_hue (rows, start + x, hues[x], saturations[x]);
  }
}

void
gf_output_row (gconstpointer data, int y, void *const rows[3])
{
  const GfFlowResult result = *(const GfFlowResult *) data;
  const GfLevel *level = result.levels;
  const int width = level->width;
  const float *u = gf_float_row (&level->forward.field.u, y);
  const float *v = gf_float_row (&level->forward.field.v, y);
  const guint8 *valid =
      gf_plane_row (&level[result.finest].forward.visible, y >> result.finest);
  const float scale = result.has_motion ? 1 : 0, range = (float) level->range;
  /* The rows of an interlaced field lie two pixels apart. */
  const float scales[] = { scale,
    result.filter->layout.is_field ? 2 * scale : scale };

  if (result.filter->output.max == 255) {
    write_colors (rows, u, v, scales, range, width);
    return;
  }
  write_codes (rows[0], u, scales[0], range, width);
  write_codes (rows[1], v, scales[1], range, width);
  for (int x = 0; x < width; x++)
    ((guint16 *) rows[2])[x] = valid[x >> result.finest] & result.has_motion;
}
