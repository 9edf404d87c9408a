/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "content.h"

#include <string.h>

/* A row or a column is judged by so many of its samples, and a sample is black
 * up to this share of white, which allows for noise and ringing. What was a bar
 * stays one up to the second, or a dark band would come and go with its noise.
 */
#define PROBES 64
#define BAR_BLACK 0.04
#define KNOWN_BAR_BLACK 0.07

/* Bars leave at least 1 / this of each side. Beyond it the picture is dark. */
#define LEAST_PART 8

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
  const guint8 *bytes =
      plane->data + y * plane->stride + (gssize) x * plane->step;
  guint16 word; /* may not be aligned in the frame */

  if (plane->max == 255)
    return *bytes;
  memcpy (&word, bytes, sizeof word);
  return word >> plane->shift;
}

typedef struct {
  const GfLayout *layout;
  const GfPlane *planes;
  GfOldRect before; /* the last frame's area */
} Frame;

/* The probes along @line that are not black, counted up to one over @most. */
static int
count_lit (const Frame *frame, GfOldRect line, int most)
{
  const GfLayout *layout = frame->layout;
  const GfOldRect *before = &frame->before;
  const gboolean was_bar = line.x + line.width <= before->x ||
      line.x >= before->x + before->width ||
      line.y + line.height <= before->y || line.y >= before->y + before->height;
  const int black = gf_layout_black (layout, 0) +
      (int) ((was_bar ? KNOWN_BAR_BLACK : BAR_BLACK) * layout->max);
  const int n_planes = layout->model == GF_COLOR_RGB ? 3 : 1;
  int lit = 0;

  for (int i = 0; i < PROBES && lit <= most; i++) {
    const int x = line.x + (2 * i + 1) * line.width / (2 * PROBES);
    const int y = line.y + (2 * i + 1) * line.height / (2 * PROBES);
    int brightest = 0;

    for (int p = 0; p < n_planes; p++)
      brightest = MAX (brightest, sample_at (&frame->planes[p], x, y));
    lit += brightest > black;
  }
  return lit;
}

/* The depth of the bar that starts at @line and goes on in steps of @dx, @dy.
 * Its lines may have @allowed probes lit, but it ends with one that has none.
 */
static int
bar_depth (
    const Frame *frame, GfOldRect line, int dx, int dy, int most, int allowed)
{
  int depth = 0;

  for (int i = 0; i < most; i++, line.x += dx, line.y += dy) {
    const int lit = count_lit (frame, line, allowed);

    if (lit > allowed)
      break;
    if (lit == 0)
      depth = i + 1;
  }
  return depth;
}

/* @area without its bars, or as it is if too little would be left. */
static GfOldRect
trim (const Frame *frame, GfOldRect area, int allowed)
{
  const int top = bar_depth (frame,
      (GfOldRect){ area.x, area.y, area.width, 1 }, 0, 1, area.height, allowed);
  const int height = area.height - top -
      bar_depth (frame,
          (GfOldRect){ area.x, area.y + area.height - 1, area.width, 1 }, 0, -1,
          area.height - top, allowed);

  if (height * LEAST_PART < frame->layout->planes[0].height)
    return area;

  const int left =
      bar_depth (frame, (GfOldRect){ area.x, area.y + top, 1, height }, 1, 0,
          area.width, allowed);
  const int width = area.width - left -
      bar_depth (frame,
          (GfOldRect){ area.x + area.width - 1, area.y + top, 1, height }, -1,
          0, area.width - left, allowed);

  if (width * LEAST_PART < frame->layout->planes[0].width)
    return area;
  return (GfOldRect){ area.x + left, area.y + top, width, height };
}

/* Widens a span to start on a chroma sample. */
static void
align (int *start, int *length, int subsampling)
{
  const int excess = *start % (1 << subsampling);

  *start -= excess;
  *length += excess;
}

/* Clean bars go first, since wide ones at the sides make every row mostly
 * black. Then go those with subtitles or a logo in them. */
static GfOldRect
find_area (const GfContent *self, const GfStep *step)
{
  const GfLayout *layout = &self->filter->layout;
  GfOldRect area = { 0, 0, layout->planes[0].width, layout->planes[0].height };
  const Frame frame = { layout, step->in->planes,
    step->index == 0 ? area : self->area };

  area = trim (&frame, area, 0);
  area = trim (&frame, area, PROBES / 2);
  align (&area.x, &area.width, layout->planes[1].sub_x);
  align (&area.y, &area.height, layout->planes[1].sub_y);
  return area;
}

static void
crop (GfLayout *layout, GfPicture *picture, GfOldRect area)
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

/* The outermost pixels may hold the blurred edge of a bar, so their neighbours
 * replace them. */
static void
renew_border (const GfPlane *plane)
{
  const int width = plane->width, height = plane->height;

  for (int y = 0; width > 2 && y < height; y++) {
    guint8 *row = gf_plane_row (plane, y);

    row[0] = row[1];
    row[width - 1] = row[width - 2];
  }
  if (height > 2) {
    memcpy (gf_plane_row (plane, 0), gf_plane_row (plane, 1), width);
    memcpy (gf_plane_row (plane, height - 1), gf_plane_row (plane, height - 2),
        width);
  }
}

void
gf_content_update (GfContent *self, const GfStep *step)
{
  GfFilter cropped = { .layout = self->filter->layout };
  const GfOldRect area = find_area (self, step);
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
  for (int c = 0; c < 3; c++)
    renew_border (&self->thumbnail.planes[c]);
}
