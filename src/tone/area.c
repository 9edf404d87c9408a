/* Detects black bars by probing rows and columns from each edge inwards, and
 * downsamples what lies between them, for dehaze.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "area.h"

#include <string.h>

/* A row or a column is judged by this many of its samples. */
#define PROBES 64
/* A sample is black up to the first fraction of white, which allows for noise
 * and ringing. Within the last frame's bars the second holds: without that
 * hysteresis a dark band would come and go with its noise. */
#define BAR_BLACK 0.04
#define KNOWN_BAR_BLACK 0.07

/* Bars leave at least 1 / this of the width and of the height. If less is left,
 * the scene is taken to be dark. */
#define MAX_CROP_RATIO 8

void
gf_active_area_init (GfActiveArea *self, GfFilter *filter, GfArena *arena)
{
  const GfSource whole = gf_source_plane (&filter->layout, 0, 0);
  const int max_block =
      gf_div_up (MAX (whole.width, 2 * whole.height), GF_AREA_THUMBNAIL_SIDE);

  self->filter = filter;
  gf_rgb_init (&self->thumbnail, arena,
      MIN (whole.width, GF_AREA_THUMBNAIL_SIDE),
      MIN (whole.height, GF_AREA_THUMBNAIL_SIDE));
  /* This is enough for any area: three rows of the thumbnail, and a source
   * whose sums have a vector of padding for each column of a block. */
  gf_filter_need_scratch (filter,
      3 * gf_row_bytes (GF_AREA_THUMBNAIL_SIDE, 2) +
          gf_source_scratch_size (&whole) +
          max_block * gf_row_bytes (1, sizeof (float)));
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

/* Counts the probes along @line that are not black, and stops when there are
 * over @limit. */
static int
count_non_black (const GfActiveArea *self, GfRect line, int limit)
{
  const GfLayout *layout = &self->filter->layout;
  const GfRect *previous = &self->rect; /* the last frame's */
  const gboolean was_bar = line.right <= previous->left ||
      line.left >= previous->right || line.bottom <= previous->top ||
      line.top >= previous->bottom;
  const int black = gf_layout_black (layout, 0) +
      (int) ((was_bar ? KNOWN_BAR_BLACK : BAR_BLACK) * layout->max);
  const int n_planes = layout->model == GF_COLOR_RGB ? 3 : 1;
  int non_black = 0;

  for (int i = 0; i < PROBES && non_black <= limit; i++) {
    const int x =
        line.left + (2 * i + 1) * (line.right - line.left) / (2 * PROBES);
    const int y =
        line.top + (2 * i + 1) * (line.bottom - line.top) / (2 * PROBES);
    int brightest = 0;

    for (int p = 0; p < n_planes; p++)
      brightest = MAX (brightest, sample_at (&self->planes[p], x, y));
    non_black += brightest > black;
  }
  return non_black;
}

/* Returns the thickness of the bar at one edge of @area. The search goes
 * inwards in direction @dx, @dy. A bar's lines may have up to @allowed probes
 * that are not black, but its innermost line has none. */
static int
bar_thickness (
    const GfActiveArea *self, GfRect area, int dx, int dy, int allowed)
{
  const int length = dx ? area.right - area.left : area.bottom - area.top;
  int thickness = 0;

  for (int i = 0; i < length; i++) {
    const int x = dx > 0 ? area.left + i : area.right - 1 - i;
    const int y = dy > 0 ? area.top + i : area.bottom - 1 - i;
    const int non_black = count_non_black (self,
        dx ? (GfRect){ x, area.top, x + 1, area.bottom }
           : (GfRect){ area.left, y, area.right, y + 1 },
        allowed);

    if (non_black > allowed)
      break;
    if (non_black == 0)
      thickness = i + 1;
  }
  return thickness;
}

/* Returns @area without its bars, or unchanged if too little would be left. */
static GfRect
trim (const GfActiveArea *self, GfRect area, int allowed)
{
  GfRect r = area;

  r.top += bar_thickness (self, r, 0, 1, allowed);
  r.bottom -= bar_thickness (self, r, 0, -1, allowed);
  if ((r.bottom - r.top) * MAX_CROP_RATIO < self->planes[0].height)
    return area;
  r.left += bar_thickness (self, r, 1, 0, allowed);
  r.right -= bar_thickness (self, r, -1, 0, allowed);
  return (r.right - r.left) * MAX_CROP_RATIO < self->planes[0].width ? area : r;
}

/* Clean bars are trimmed first, since wide ones at the sides make every row
 * mostly black. Bars with subtitles or a logo in them follow. The result starts
 * on a chroma sample. */
static GfRect
find_area (GfActiveArea *self, const GfStep *step)
{
  const GfLayout *layout = &self->filter->layout;
  GfRect area = { 0, 0, layout->planes[0].width, layout->planes[0].height };

  self->planes = step->in->planes;
  if (step->index == 0)
    self->rect = area;
  area = trim (self, area, 0);
  area = trim (self, area, PROBES / 2);
  area.left -= area.left % (1 << layout->planes[1].sub_x);
  area.top -= area.top % (1 << layout->planes[1].sub_y);
  return area;
}

static void
crop (GfLayout *layout, GfPicture *picture, GfRect area)
{
  for (int i = 0; i < gf_layout_colors (layout); i++) {
    const int sub_x = layout->planes[i].sub_x, sub_y = layout->planes[i].sub_y;
    const int x = area.left >> sub_x, y = area.top >> sub_y;
    GfPlane *plane = &picture->planes[i];

    plane->data += y * plane->stride + (gssize) x * plane->step;
    plane->width = layout->planes[i].width =
        gf_div_up (area.right - area.left, 1 << sub_x);
    /* The bottom field of 4:2:0 can be a chroma row short. */
    plane->height = layout->planes[i].height =
        MIN (gf_div_up (area.bottom - area.top, 1 << sub_y), plane->height - y);
  }
}

/* The outermost pixels may hold the blurred edge of a bar, so their neighbours
 * replace them. */
static void
replace_border (const GfPlane *plane)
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
gf_active_area_update (GfActiveArea *self, const GfStep *step)
{
  GfFilter cropped = { .layout = self->filter->layout };
  const GfRect area = find_area (self, step);
  const int area_width = area.right - area.left, rows = area.bottom - area.top;
  const int area_height = rows * (cropped.layout.is_field ? 2 : 1);
  const int side = MAX (MAX (area_width, area_height), GF_AREA_THUMBNAIL_SIDE);
  const int width = gf_div_up (area_width * GF_AREA_THUMBNAIL_SIDE, side);
  const int height =
      MIN (gf_div_up (area_height * GF_AREA_THUMBNAIL_SIDE, side), rows);
  GfPicture picture = *step->in;
  GfThumbnailer thumbnailer;

  self->rect = area;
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
    replace_border (&self->thumbnail.planes[c]);
}
