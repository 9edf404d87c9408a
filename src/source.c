/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "source.h"

#include <string.h>

#include "arena.h"
#include "dsp/dsp.h"

static gboolean
averages (const GfSource *source)
{
  return source->n_planes > 1 || source->block_x > 1 || source->block_y > 1;
}

/* A mean gets two more bits where there is room, which keeps that of a 2x2
 * block exact. */
static GfSource
with_range (GfSource source)
{
  source.max = source.plane_max;
  if (averages (&source) && source.plane_max < 4096)
    source.max *= 4;
  return source;
}

GfSource
gf_source_plane (const GfLayout *layout, int plane, int like)
{
  const int finer_x = layout->planes[like].sub_x - layout->planes[plane].sub_x;
  const int finer_y = layout->planes[like].sub_y - layout->planes[plane].sub_y;

  return with_range ((GfSource){
      .width = layout->planes[like].width,
      .height = layout->planes[like].height,
      .n_planes = 1,
      .planes = { plane },
      .weights = { 1 },
      .plane_max = layout->max,
      .repeat_x = finer_x < 0 ? 2 : 1,
      .repeat_y = finer_y < 0 ? 2 : 1,
      .grid_width = layout->planes[finer_x < 0 ? like : plane].width,
      .grid_height = layout->planes[finer_y < 0 ? like : plane].height,
      .block_x = finer_x > 0 ? 2 : 1,
      .block_y = finer_y > 0 ? 2 : 1,
  });
}

GfSource
gf_source_luma (const GfLayout *layout, int like)
{
  static const float bt709[] = { 0.2126f, 0.7152f, 0.0722f };
  GfSource source = gf_source_plane (layout, 0, like);

  if (layout->model == GF_COLOR_RGB) {
    source.n_planes = 3;
    for (int i = 0; i < 3; i++) {
      source.planes[i] = i;
      source.weights[i] = bt709[i];
    }
  }
  return with_range (source);
}

GfSource
gf_source_shrink (const GfSource *source, int factor)
{
  GfSource small = *source;

  small.width = gf_div_up (source->width, factor);
  small.height = gf_div_up (source->height, factor);
  small.block_x *= factor;
  small.block_y *= factor;
  return with_range (small);
}

const GfPlane *
gf_source_plain (const GfSource *source, const GfPlane *planes)
{
  const GfPlane *plane = &planes[source->planes[0]];

  return !averages (source) && source->repeat_x == 1 && source->repeat_y == 1 &&
          gf_plane_is_plain (plane)
      ? plane
      : NULL;
}

gsize
gf_source_row_bytes (const GfSource *source)
{
  return gf_row_bytes (source->width, gf_sample_size (source->max));
}

typedef struct {
  guint8 *samples, *repeated;
  float *totals;
  gsize totals_bytes, size;
} Scratch;

static Scratch
carve_scratch (const GfSource *source, guint8 *base)
{
  GfCarver carver = { base, 0 };
  Scratch scratch;

  scratch.totals_bytes =
      gf_row_bytes (source->width, sizeof (float)) * source->block_x;
  scratch.samples = gf_carve (&carver, gf_row_bytes (source->grid_width, 2));
  scratch.repeated = gf_carve (&carver, gf_row_bytes (source->grid_width, 2));
  scratch.totals = gf_carve (&carver, scratch.totals_bytes);
  scratch.size = carver.used;
  return scratch;
}

gsize
gf_source_scratch_size (const GfSource *source)
{
  return carve_scratch (source, NULL).size;
}

static void
read_grid_row (const GfSource *source, const GfPlane *plane, int y, guint8 *row,
    guint8 *scratch)
{
  const int size = gf_sample_size (plane->max);
  const GfPacking every_other = { size, 2 * size, 0, plane->max };

  /* The bottom field of 4:2:0 can be a chroma row short, or have none. */
  y = MIN (y / source->repeat_y, plane->height - 1);
  if (y < 0 || source->repeat_x > 1)
    memset (row, 0, gf_row_bytes (source->grid_width, size));
  if (y < 0)
    return;

  gf_plane_read_row (plane, y, source->repeat_x > 1 ? scratch : row);
  if (source->repeat_x > 1) {
    gf_dsp ()->rows.scatter (row, scratch, plane->width, &every_other);
    gf_dsp ()->rows.scatter (
        row + size, scratch, source->grid_width / 2, &every_other);
  }
}

void
gf_source_read_row (const GfSource *source, const GfPlane *planes, int y,
    void *row, guint8 *scratch_base)
{
  if (!averages (source)) {
    read_grid_row (source, &planes[source->planes[0]], y, row, scratch_base);
    return;
  }

  const GfRowKernels *kernels = &gf_dsp ()->rows;
  const Scratch scratch = carve_scratch (source, scratch_base);
  const int top = MIN (y * source->block_y, source->grid_height - 1);
  const int rows = MIN (source->block_y, source->grid_height - top);

  for (int i = 0; i < rows; i++) {
    for (int p = 0; p < source->n_planes; p++) {
      read_grid_row (source, &planes[source->planes[p]], top + i,
          scratch.repeated, scratch.samples);
      kernels->accumulate (scratch.totals, scratch.repeated,
          gf_sample_size (source->plane_max), source->weights[p],
          i == 0 && p == 0, source->grid_width);
    }
  }
  memset (scratch.totals + source->grid_width, 0,
      scratch.totals_bytes - source->grid_width * sizeof (float));

  /* Makes up for the columns that the last block lacks. */
  const int last = (source->width - 1) * source->block_x;
  const int columns = source->grid_width - last;
  for (int x = last; columns < source->block_x && x < source->grid_width; x++)
    scratch.totals[x] *= (float) source->block_x / (float) columns;

  const int size = gf_sample_size (source->max);
  kernels->reduce (row, source->max, scratch.totals, source->block_x,
      (float) source->max / (float) source->plane_max /
          (float) (rows * source->block_x),
      source->width);
  memset ((guint8 *) row + (gsize) source->width * size, 0,
      gf_source_row_bytes (source) - (gsize) source->width * size);
}
