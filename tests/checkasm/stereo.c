/* Holds the kernels that make and clean up labels, of each tier, to C. Those
 * that filter slices keep their rows in a tier's own order, and test_volume.c
 * holds them and the line fit to the definition instead.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static void
pick_colors (Case *t, const guint8 *rgb[3])
{
  for (int c = 0; c < 3; c++)
    rgb[c] = case_row (t, U8, t->width, 0, 255, 0);
}

static gint16 *
words (Case *t, int most)
{
  return case_row (t, U16, t->width, 0, most, 0);
}

static void
features (Case *t)
{
  const guint8 *rgb[3];
  const gint16 *greys[3];
  gint16 *out[GF_FEATURES];

  pick_colors (t, rgb);
  for (int i = 0; i < 3; i++)
    greys[i] = words (t, 255 * GF_FEATURE_UNIT / 2);
  for (int i = 0; i < GF_FEATURES; i++)
    out[i] = words (t, 0);
  t->dsp->stereo.grey (words (t, 0), rgb, t->width);
  t->dsp->stereo.describe (out, rgb, greys, t->width);
  t->dsp->stereo.median (words (t, 0), greys, t->width);
}

static void
matches (Case *t)
{
  static const GfCostWeights weights = { { 300, 40 }, { 32, 600 }, { 64, 100 },
    900 };
  const int length = (GF_FEATURES + 1) * (t->width + 1);
  const int most = (int) PICK (t->random, 50, 255 * GF_FEATURE_UNIT);
  GfComparison match = { .spacing = t->width, .weights = &weights };

  match.from = case_row (t, U16, length, 0, most, 0);
  match.to = case_row (t, U16, length, 0, most, 0);
  t->dsp->stereo.match (case_row (t, U8, t->width, 0, 0, 0), &match, t->width);
}

void
checkasm_add_stereo (void)
{
  case_add ("/volume/features", features);
  case_add ("/volume/matches", matches);
}
