/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "content.h"

/* A row or a column is judged by so many of its samples, and a sample is black
 * up to this share of white, which allows for noise and ringing. */
#define PROBES 64
#define BAR_BLACK 0.04

/* Bars leave at least 1 / this of each side. Beyond it the picture is dark. */
#define LEAST_PART 8

/* Samples that are left out at every border, where a bar may be blurred. */
#define INSET 2

void
gf_content_init (GfContent *self, GfFilter *filter, GfArena *arena)
{
  const GfSource whole = gf_source_plane (&filter->layout, 0, 0);
  const int most_block =
      gf_div_up (MAX (whole.width, 2 * whole.height), GF_CONTENT_SIDE);

  self->filter = filter;
  gf_rgb_init (&self->thumbnail, arena, MIN (whole.width, GF_CONTENT_SIDE),
      MIN (whole.height, GF_CONTENT_SIDE));
  /* Enough for any area: three rows of the thumbnail, and a source whose totals
   * have a vector of padding for each column of a block. */
  gf_filter_need_scratch (filter,
      3 * gf_row_bytes (GF_CONTENT_SIDE, 2) + gf_source_scratch_size (&whole) +
          most_block * gf_row_bytes (1, sizeof (float)));
}

static int
sample_at (const GfPlane *plane, int x, int y)
{
  const void *sample =
      plane->data + y * plane->stride + (gssize) x * plane->step;

  return plane->max > 255 ? *(const guint16 *) sample >> plane->shift
                          : *(const guint8 *) sample;
}

/* Whether at most @allowed probes along @line are not black. */
static gboolean
is_bar (const GfLayout *layout, const GfPlane *planes, GfRect line, int allowed)
{
  const int black =
      gf_layout_black (layout, 0) + (int) (BAR_BLACK * layout->max);
  const int n_planes = layout->model == GF_COLOR_RGB ? 3 : 1;

  for (int i = 0; i < PROBES && allowed >= 0; i++) {
    const int x = line.x + (2 * i + 1) * line.width / (2 * PROBES);
    const int y = line.y + (2 * i + 1) * line.height / (2 * PROBES);
    int brightest = 0;

    for (int p = 0; p < n_planes; p++)
      brightest = MAX (brightest, sample_at (&planes[p], x, y));
    allowed -= brightest > black;
  }
  return allowed >= 0;
}

/* @area without its bars, or as it is if too little would be left. */
static GfRect
trim (const GfLayout *layout, const GfPlane *planes, GfRect area, int allowed)
{
  int left = area.x, right = area.x + area.width;
  int top = area.y, bottom = area.y + area.height;

  while (top < bottom &&
      is_bar (layout, planes, (GfRect){ left, top, area.width, 1 }, allowed))
    top++;
  while (top < bottom &&
      is_bar (
          layout, planes, (GfRect){ left, bottom - 1, area.width, 1 }, allowed))
    bottom--;

  const int height = bottom - top;
  if (height * LEAST_PART < layout->planes[0].height)
    return area;
  while (left < right &&
      is_bar (layout, planes, (GfRect){ left, top, 1, height }, allowed))
    left++;
  while (left < right &&
      is_bar (layout, planes, (GfRect){ right - 1, top, 1, height }, allowed))
    right--;
  if ((right - left) * LEAST_PART < layout->planes[0].width)
    return area;
  return (GfRect){ left, top, right - left, height };
}

/* The span then starts on a chroma sample. */
static void
inset (int *start, int *length, int subsampling)
{
  const int margin = *length > 16 * INSET ? INSET : 0;
  const int end = *start + *length - margin;

  *start = (*start + margin) >> subsampling << subsampling;
  *length = end - *start;
}

/* Clean bars go first, since wide ones at the sides make every row mostly
 * black. Then go those with subtitles or a logo in them. */
static GfRect
find_area (const GfLayout *layout, const GfPlane *planes)
{
  GfRect area = { 0, 0, layout->planes[0].width, layout->planes[0].height };

  area = trim (layout, planes, area, 0);
  area = trim (layout, planes, area, PROBES / 2);
  inset (&area.x, &area.width, layout->planes[1].sub_x);
  inset (&area.y, &area.height, layout->planes[1].sub_y);
  return area;
}

static void
crop (GfLayout *layout, GfPicture *picture, GfRect area)
{
  for (int i = 0; i < gf_layout_colors (layout); i++) {
    const int sub_x = layout->planes[i].sub_x, sub_y = layout->planes[i].sub_y;
    const int x = area.x >> sub_x, y = area.y >> sub_y;
    GfPlane *plane = &picture->planes[i];

    plane->data += y * plane->stride + (gssize) x * plane->step;
    plane->width = layout->planes[i].width = gf_div_up (area.width, 1 << sub_x);
    /* The bottom field of 4:2:0 can be a chroma row short. */
    plane->height = layout->planes[i].height =
        MIN (gf_div_up (area.height, 1 << sub_y), plane->height - y);
  }
}

void
gf_content_update (GfContent *self, const GfStep *step)
{
  GfFilter cropped = { .layout = self->filter->layout };
  const GfRect area = find_area (&cropped.layout, step->in->planes);
  const int tallness = area.height * (cropped.layout.is_field ? 2 : 1);
  const int side = MAX (MAX (area.width, tallness), GF_CONTENT_SIDE);
  const int width = gf_div_up (area.width * GF_CONTENT_SIDE, side);
  const int height =
      MIN (gf_div_up (tallness * GF_CONTENT_SIDE, side), area.height);
  GfPicture picture = *step->in;
  GfThumbnailer thumbnailer;

  self->area = area;
  for (int c = 0; c < 3; c++) {
    self->thumbnail.planes[c].width = width;
    self->thumbnail.planes[c].height = height;
  }
  crop (&cropped.layout, &picture, area);
  gf_thumbnailer_init (&thumbnailer, &cropped, FALSE, width, height);
  g_assert (cropped.scratch_size <= self->filter->scratch_size);
  gf_thumbnailer_run (&thumbnailer,
      &(GfStep){ .in = &picture, .workers = step->workers }, &self->thumbnail);
}
