/* Builds the sources of source.h and reads their rows, with nearest-neighbour
 * upsampling and area-average downsampling.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "source.h"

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
      .input_width =
          finer_x < 0 ? other->planes[like].width : layout->planes[plane].width,
      .input_height = finer_y < 0 ? other->planes[like].height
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
  small.block_x = source->input_width % width ? 0 : source->input_width / width;
  small.block_y =
      source->input_height % height ? 0 : source->input_height / height;
  return with_range (small);
}

GfSource
gf_source_plane_resized (
    const GfLayout *layout, int plane, int width, int height)
{
  const gboolean is_large_enough = layout->planes[plane].width >= width &&
      layout->planes[plane].height >= height;
  const GfSource source =
      gf_source_plane (layout, plane, is_large_enough ? plane : 0);

  return gf_source_resize (&source, width, height);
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

/* The scratch memory holds a row of a plane, the same with its samples
 * repeated, and the totals of the input's columns. */
static gsize
totals_bytes (const GfSource *source)
{
  return MAX (gf_row_bytes (source->width, sizeof (float)) * source->block_x,
      gf_row_bytes (source->input_width, sizeof (float)));
}

gsize
gf_source_scratch_size (const GfSource *source)
{
  return 2 * gf_row_bytes (source->input_width, 2) + totals_bytes (source);
}

static void
read_input_row (const GfSource *source, const GfPlane *plane, int y,
    guint8 *row, guint8 *scratch)
{
  const int size = gf_sample_size (plane->max);
  const GfPacking every_other = { size, 2 * size, 0, plane->max };

  /* The bottom field of 4:2:0 can be a chroma row short, or have none. */
  y = MIN (y / source->repeat_y, plane->height - 1);
  if (y < 0 || source->repeat_x > 1)
    memset (row, 0, gf_row_bytes (source->input_width, size));
  if (y < 0)
    return;

  gf_plane_read_row (plane, y, source->repeat_x > 1 ? scratch : row);
  if (source->repeat_x > 1) {
    gf_dsp ()->rows.scatter (row, scratch, plane->width, &every_other);
    gf_dsp ()->rows.scatter (
        row + size, scratch, source->input_width / 2, &every_other);
  }
}

/* Sums the input's rows that row @y covers into @totals, and returns their
 * number. */
static float
add_rows (const GfSource *source, const GfPlane *planes, int y, float *totals,
    guint8 *scratch)
{
  const int block = source->block_y, height = source->input_height;
  const double top = block ? MIN (y * block, height - 1)
                           : (double) y * height / source->height;
  const double bottom =
      block ? MIN (top + block, height) : (y + 1.0) * height / source->height;
  guint8 *samples = scratch + gf_row_bytes (source->input_width, 2);

  for (int row = (int) top; row < bottom; row++) {
    const float overlap = (float) (MIN (row + 1, bottom) - MAX (row, top));

    for (int p = 0; p < source->n_planes; p++) {
      read_input_row (
          source, &planes[source->planes[p]], row, samples, scratch);
      gf_dsp ()->rows.accumulate (totals, samples,
          gf_sample_size (source->plane_max), source->weights[p] * overlap,
          row == (int) top && p == 0, source->input_width);
    }
  }
  memset (totals + source->input_width, 0,
      totals_bytes (source) - source->input_width * sizeof (float));
  return (float) (bottom - top);
}

/* Averages @input_width totals down to @width, in place. Each output takes
 * whole totals until it is covered, and passes the excess on to the next.
 * Lengths are counted in 1 / @width of a total. */
static void
average_fractional_blocks (float *totals, int input_width, int width)
{
  const double unit = 1.0 / width, scale = (double) width / input_width;
  const float *next = totals;
  double carried = 0;

  for (int x = 0, excess = 0; x < width; x++) {
    double last = *next++, sum = carried + last;

    for (excess += width - input_width; excess < 0; excess += width) {
      last = *next++;
      sum += last;
    }
    carried = last * (excess * unit);
    totals[x] = (float) ((sum - carried) * scale);
  }
}

/* Prepares the totals for the reduce kernel, and returns its factor. The last
 * block, which may be cut off, is scaled up to the weight of the others. */
static int
prepare_columns (const GfSource *source, float *totals)
{
  const int last = (source->width - 1) * source->block_x;
  const int columns = source->input_width - last;

  if (source->block_x == 0)
    average_fractional_blocks (totals, source->input_width, source->width);
  for (int x = last; columns < source->block_x && x < source->input_width; x++)
    totals[x] *= (float) source->block_x / (float) columns;
  return MAX (source->block_x, 1);
}

void
gf_source_read_row (const GfSource *source, const GfPlane *planes, int y,
    void *row, guint8 *scratch)
{
  const gsize used = (gsize) source->width * gf_sample_size (source->max);

  if (source->n_planes == 0) {
    gf_samples_fill (row, source->width, source->max, source->constant);
  } else if (!averages (source)) {
    read_input_row (source, &planes[source->planes[0]], y, row, scratch);
    return;
  } else {
    float *totals =
        (float *) (scratch + 2 * gf_row_bytes (source->input_width, 2));
    const float rows = add_rows (source, planes, y, totals, scratch);
    const int columns = prepare_columns (source, totals);

    gf_dsp ()->rows.reduce (row, source->max, totals, columns,
        (float) source->max / (float) source->plane_max /
            (rows * (float) columns),
        source->width);
  }
  memset ((guint8 *) row + used, 0, gf_source_row_bytes (source) - used);
}
