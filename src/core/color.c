/* Builds the YCbCr matrices and range conversions of color.h from a layout's
 * luma coefficients.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "color.h"

static const GfColorMatrix identity = { { { 1, 0, 0, 0 }, { 0, 1, 0, 0 },
    { 0, 0, 1, 0 } } };

/* Returns the fraction of the code range that a component's nominal range
 * covers. */
static float
excursion (const GfLayout *layout, int plane)
{
  if (!layout->limited_range)
    return 1;
  return (gf_layout_is_chroma (layout, plane) ? 224.0f : 219.0f) / 256 *
      (float) (layout->max + 1) / (float) layout->max;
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
  const int width = layout->planes[0].width, low = gf_layout_black (layout, 0);
  const float gain =
      (float) (gf_layout_white (layout) - low) / (float) layout->max;
  const float offset = (float) low + 0.5f;
  guint8 *bytes = row;
  guint16 *words = row;

  if (!layout->limited_range)
    return;
  for (int x = 0; layout->max == 255 && x < width; x++)
    bytes[x] = (guint8) ((float) bytes[x] * gain + offset);
  for (int x = 0; layout->max > 255 && x < width; x++)
    words[x] = (guint16) ((float) words[x] * gain + offset);
}
