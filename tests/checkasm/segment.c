/* The checkasm cases of the segmentation kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static void
pick_colors (Case *t, const guint8 *rgb[3])
{
  for (int c = 0; c < 3; c++)
    rgb[c] = case_row (t, U8, t->width, 0, 255, 0);
}

static gint16 *
words (Case *t, int max)
{
  return case_row (t, U16, t->width, 0, max, 0);
}

static void
geodesic (Case *t)
{
  const guint8 *from[3], *to[3], *labels = case_row (t, U8, t->width, 0, 3, 0);
  gint16 *steps = words (t, 0), *seeded = words (t, 0);
  gint16 *distances = words (t, 2000);

  pick_colors (t, from);
  pick_colors (t, to);
  CALL (t, t->dsp->segment.step_lengths, steps, from, to, 200, 4, t->width);
  CALL (t, t->dsp->segment.seed, seeded, labels, 2, 30000, t->width);
  CALL (t, t->dsp->segment.relax, distances, seeded, steps, t->width);
}

void
checkasm_add_segment (void)
{
  case_add ("/segment/geodesic", geodesic);
}
