/* Builds the YCbCr matrices and range conversions of color.h from a layout's
 * luma coefficients.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "color.h"

static const GfColorMatrix identity = { { { 1, 0, 0, 0 }, { 0, 1, 0, 0 },
    { 0, 0, 1, 0 } } };

/* The range of chroma lies symmetrically about its zero. */
GfCodeRange
gf_legal_range (const GfLayout *layout, int plane)
{
  const int low = gf_layout_black (layout, 0);

  return (GfCodeRange){ (float) low,
    (float) (gf_layout_is_chroma (layout, plane)
            ? MIN (layout->max + 1 - low, layout->max)
            : gf_layout_white (layout)) };
}

/* Returns the fraction of all codes that this range covers. */
static float
excursion (const GfLayout *layout, int plane)
{
  const GfCodeRange range = gf_legal_range (layout, plane);

  return (range.high - range.low) / (float) layout->max;
}

static float
black (const GfLayout *layout, int plane)
{
  return (float) gf_layout_black (layout, plane) / (float) layout->max;
}

GfColorMatrix
gf_color_to_rgb (const GfLayout *layout)
{
  const float kr = layout->kr, kb = layout->kb, kg = 1 - kr - kb;
  GfColorMatrix matrix = { { { 1, 0, 2 * (1 - kr), 0 },
      { 1, -2 * kb * (1 - kb) / kg, -2 * kr * (1 - kr) / kg, 0 },
      { 1, 2 * (1 - kb), 0, 0 } } };
  /* The bottom field of two rows of 4:2:0 has no chroma. */
  const int colors = layout->planes[1].height ? gf_layout_colors (layout) : 1;

  if (layout->model == GF_COLOR_RGB)
    matrix = identity;
  for (int i = 0; i < 3; i++) {
    for (int plane = 0; plane < 3; plane++) {
      matrix.m[i][plane] *= plane < colors ? 1 / excursion (layout, plane) : 0;
      matrix.m[i][3] -= matrix.m[i][plane] * black (layout, plane);
    }
  }
  return matrix;
}

GfColorMatrix
gf_color_from_rgb (const GfLayout *layout)
{
  const float kr = layout->kr, kb = layout->kb, kg = 1 - kr - kb;
  GfColorMatrix matrix = { { { kr, kg, kb, 0 },
      { -kr / (2 * (1 - kb)), -kg / (2 * (1 - kb)), 0.5f, 0 },
      { 0.5f, -kg / (2 * (1 - kr)), -kb / (2 * (1 - kr)), 0 } } };

  if (layout->model == GF_COLOR_RGB)
    matrix = identity;
  for (int plane = 0; plane < 3; plane++) {
    for (int i = 0; i < 3; i++)
      matrix.m[plane][i] *= excursion (layout, plane);
    matrix.m[plane][3] = black (layout, plane);
  }
  return matrix;
}

void
gf_color_compress_row (const GfLayout *layout, void *row)
{
  const int width = layout->limited_range ? layout->planes[0].width : 0,
            max = layout->max;
  const float gain = excursion (layout, 0);
  const float offset = (float) gf_layout_black (layout, 0) + 0.5f;

  for (int x = 0; x < width; x++)
    gf_sample_set (row, x, max,
        (int) ((float) gf_sample_get (row, x, max) * gain + offset));
}
