/* Builds the sources of source.h and reads their rows, with nearest-neighbour
 * upsampling and area-average downsampling.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "source.h"

#include <string.h>

#include "arena.h"
#include "dsp/dsp.h"

static gboolean
averages (const GfSource *source)
{
  return source->n_planes > 1 || source->block_x != 1 || source->block_y != 1 ||
      source->max != source->plane_max;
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
gf_source_convert (
    const GfLayout *layout, int plane, const GfLayout *other, int like)
{
  const int finer_x = other->planes[like].sub_x - layout->planes[plane].sub_x;
  const int finer_y = other->planes[like].sub_y - layout->planes[plane].sub_y;

  return with_range ((GfSource){
      .width = other->planes[like].width,
      .height = other->planes[like].height,
      .n_planes = 1,
      .planes = { plane },
      .weights = { 1 },
      .plane_max = layout->max,
      .repeat_x = finer_x < 0 ? 2 : 1,
      .repeat_y = finer_y < 0 ? 2 : 1,
      .grid_width =
          finer_x < 0 ? other->planes[like].width : layout->planes[plane].width,
      .grid_height = finer_y < 0 ? other->planes[like].height
                                 : layout->planes[plane].height,
      .block_x = finer_x > 0 ? 2 : 1,
      .block_y = finer_y > 0 ? 2 : 1,
  });
}

GfSource
gf_source_plane (const GfLayout *layout, int plane, int like)
{
  return gf_source_convert (layout, plane, layout, like);
}

GfSource
gf_source_luma (const GfLayout *layout, int like)
{
  return gf_source_mix_luma (gf_source_plane (layout, 0, like), layout);
}

GfSource
gf_source_mix_luma (GfSource source, const GfLayout *layout)
{
  static const float bt709[] = { 0.2126f, 0.7152f, 0.0722f };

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

GfSource
gf_source_resize (const GfSource *source, int width, int height)
{
  GfSource small = *source;

  if (width == source->width && height == source->height)
    return small;
  small.width = width;
  small.height = height;
  small.block_x = source->grid_width % width ? 0 : source->grid_width / width;
  small.block_y =
      source->grid_height % height ? 0 : source->grid_height / height;
  return with_range (small);
}

GfSource
gf_source_color (const GfLayout *layout, const GfLayout *other, int plane)
{
  if (layout->model == GF_COLOR_GRAY && other->model == GF_COLOR_YUV &&
      plane > 0)
    return gf_source_constant (other, plane, gf_layout_black (other, plane));

  GfSource source = gf_source_convert (
      layout, layout->model == GF_COLOR_GRAY ? 0 : plane, other, plane);
  /* In a limited range, another depth scales the codes by a power of two. */
  if (layout->limited_range)
    source.weights[0] = (float) ((other->max + 1.0) / (layout->max + 1) *
        layout->max / other->max);
  return gf_source_with_max (source, other->max);
}

GfSource
gf_source_constant (const GfLayout *layout, int plane, int value)
{
  GfSource source = gf_source_plane (layout, plane, plane);

  source.n_planes = 0;
  source.constant = value;
  return source;
}

GfSource
gf_source_with_max (GfSource source, int max)
{
  source.max = max;
  return source;
}

GfSource
gf_source_of_second (GfSource source)
{
  for (int i = 0; i < source.n_planes; i++)
    source.planes[i] += GF_SECOND;
  return source;
}

const GfPlane *
gf_source_as_plane (const GfSource *source, const GfPlane *planes)
{
  return source->n_planes == 1 && !averages (source) && source->repeat_x == 1 &&
          source->repeat_y == 1
      ? &planes[source->planes[0]]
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
allocate_scratch (const GfSource *source, guint8 *base)
{
  GfSuballocator allocator = { base, 0 };
  Scratch scratch;

  scratch.totals_bytes =
      MAX (gf_row_bytes (source->width, sizeof (float)) * source->block_x,
          gf_row_bytes (source->grid_width + 1, sizeof (float)));
  scratch.samples =
      gf_suballocate (&allocator, gf_row_bytes (source->grid_width, 2));
  scratch.repeated =
      gf_suballocate (&allocator, gf_row_bytes (source->grid_width, 2));
  scratch.totals = gf_suballocate (&allocator, scratch.totals_bytes);
  scratch.size = allocator.used;
  return scratch;
}

gsize
gf_source_scratch_size (const GfSource *source)
{
  return allocate_scratch (source, NULL).size;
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

/* Finds the interval of the grid's axis that sample @index covers. */
static void
covered (int index, int block, int length, int grid_length, double *start,
    double *end)
{
  *start = block ? MIN (index * block, grid_length - 1)
                 : (double) index * grid_length / length;
  *end = block ? MIN (*start + block, grid_length)
               : (index + 1.0) * grid_length / length;
}

static float
overlap (int position, double start, double end)
{
  return (float) (MIN (position + 1, end) - MAX (position, start));
}

/* Sums the rows that row @y covers into the column totals, and returns their
 * number. */
static float
add_rows (const GfSource *source, const GfPlane *planes, int y,
    const Scratch *scratch)
{
  double top, bottom;

  covered (
      y, source->block_y, source->height, source->grid_height, &top, &bottom);
  for (int row = (int) top; row < bottom; row++) {
    for (int p = 0; p < source->n_planes; p++) {
      read_grid_row (source, &planes[source->planes[p]], row, scratch->repeated,
          scratch->samples);
      gf_dsp ()->rows.accumulate (scratch->totals, scratch->repeated,
          gf_sample_size (source->plane_max),
          source->weights[p] * overlap (row, top, bottom),
          row == (int) top && p == 0, source->grid_width);
    }
  }
  memset (scratch->totals + source->grid_width, 0,
      scratch->totals_bytes - source->grid_width * sizeof (float));
  return (float) (bottom - top);
}

/* Prepares the totals for the reduce kernel, and returns its factor. Blocks of
 * fractional width are averaged here, in place. Otherwise the last block, which
 * may be cut off, is scaled up to the weight of the others. */
static int
prepare_columns (const GfSource *source, float *totals)
{
  const int last = (source->width - 1) * source->block_x;
  const int columns = source->grid_width - last;

  if (source->block_x > 0) {
    for (int x = last; columns < source->block_x && x < source->grid_width; x++)
      totals[x] *= (float) source->block_x / (float) columns;
    return source->block_x;
  }

  const double size = (double) source->grid_width / source->width;
  double whole = 0, before = 0;
  for (int x = 0, column = 0; x < source->width; x++) {
    const double end = (x + 1) * size;

    for (; column + 1 <= end; column++)
      whole += totals[column];

    const double through = whole + totals[column] * (end - column);
    totals[x] = (float) ((through - before) / size);
    before = through;
  }
  return 1;
}

void
gf_source_read_row (const GfSource *source, const GfPlane *planes, int y,
    void *row, guint8 *scratch_base)
{
  const int size = gf_sample_size (source->max);

  if (source->n_planes == 0) {
    memset (row, source->constant, source->width);
    for (int x = 0; size == 2 && x < source->width; x++)
      ((guint16 *) row)[x] = source->constant;
  } else if (!averages (source)) {
    read_grid_row (source, &planes[source->planes[0]], y, row, scratch_base);
    return;
  } else {
    const Scratch scratch = allocate_scratch (source, scratch_base);
    const float rows = add_rows (source, planes, y, &scratch);
    const int columns = prepare_columns (source, scratch.totals);

    gf_dsp ()->rows.reduce (row, source->max, scratch.totals, columns,
        (float) source->max / (float) source->plane_max /
            (rows * (float) columns),
        source->width);
  }
  memset ((guint8 *) row + (gsize) source->width * size, 0,
      gf_source_row_bytes (source) - (gsize) source->width * size);
}
