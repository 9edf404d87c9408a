/* The bilateral filter of Tomasi and Manduchi, for the bilateralfilter element.
 *
 * Each output sample is a weighted mean over a disc. A neighbour's weight is a
 * Gaussian of its distance times a Gaussian of its difference in value. Each
 * band keeps a ring of rows as scaled floats, lists the taps of the disc that
 * lie within the frame, and has a kernel add them up. Weights between rows that
 * are close together are computed once, for both samples of the pair.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "bilateral.h"

#include <math.h>

#include "core/delay.h"
#include "dsp/dsp.h"

/* The greatest factor from code values to scaled samples. A step of one code
 * value then has the weight 2^-64, so a narrower range changes nothing, and
 * scaled samples stay precise. */
#define MAX_SCALE 8.0

/* Stored weights pay only while they stay in the second-level cache. */
#define MAX_WEIGHT_BYTES (768 << 10)

typedef struct {
  GfFilter parent;
  guint radius;
  gboolean active;
  GfBypass bypass;
  const GfStep *step;
} Bilateral;

/* One band's window on one plane. */
typedef struct {
  int radius_x, radius_y;
  int row_length, n_rows;
  float *scaled; /* a ring of rows, with margins */
  /* Weights are stored for neighbours up to this many rows down. */
  int shared_rows;
  float *weights;
  GfBilateralTap *taps;
  void *samples;
  gsize size;
} Window;

/* Returns the rows of stored weights for neighbours up to @dy rows down. Each
 * distance d has a ring of d + 1 slots, with a row for each dx. */
static gsize
weight_rows (const Window *window, int dy)
{
  return (gsize) dy * (dy + 3) / 2 * (2 * window->radius_x + 1);
}

static Window
allocate_window (const Bilateral *self, int plane, guint8 *base)
{
  const GfLayout *layout = &self->parent.layout;
  const gsize row_bytes =
      gf_row_bytes (layout->planes[plane].width, sizeof (float));
  GfSuballocator allocator = { base, 0 };
  Window window = {
    .radius_x = gf_layout_radius_x (layout, plane, (int) self->radius),
    .radius_y = gf_layout_radius_y (layout, plane, (int) self->radius),
    .row_length =
        (int) (row_bytes / sizeof (float)) + 2 * GF_BILATERAL_MAX_RADIUS,
  };

  window.n_rows = 2 * window.radius_y + 1;
  window.scaled = gf_suballocate (
      &allocator, sizeof (float) * window.row_length * window.n_rows);
  /* With AVX-512 a weight is as cheap to compute as to load. */
  while (gf_dsp ()->tier != GF_TIER_AVX512 &&
      window.shared_rows < window.radius_y &&
      weight_rows (&window, window.shared_rows + 1) * row_bytes <=
          MAX_WEIGHT_BYTES)
    window.shared_rows++;
  window.weights = gf_suballocate (&allocator,
      sizeof (float) * window.row_length *
          weight_rows (&window, window.shared_rows));
  window.taps = gf_suballocate (&allocator,
      sizeof (GfBilateralTap) * window.n_rows * (2 * window.radius_x + 1));
  window.samples = gf_suballocate (&allocator, row_bytes);
  window.size = allocator.used;
  return window;
}

static float *
window_row (const Window *window, int y)
{
  return window->scaled + (gsize) (y % window->n_rows) * window->row_length +
      GF_BILATERAL_MAX_RADIUS;
}

/* Returns the stored weights between row @y and the samples @dy rows straight
 * below it. Those for other dx are that many rows away. */
static float *
weight_row (const Window *window, int y, int dy)
{
  const int rx = window->radius_x;
  const gsize row =
      weight_rows (window, dy - 1) + (gsize) (y % (dy + 1)) * (2 * rx + 1) + rx;

  return window->weights + row * window->row_length + GF_BILATERAL_MAX_RADIUS;
}

/* Weights that are loaded from beyond the frame must equal computed ones. */
static void
fill_weight_margins (const Window *window, int width)
{
  for (gsize i = 0; i < weight_rows (window, window->shared_rows); i++) {
    float *row = window->weights + i * window->row_length;

    for (int x = 0; x < GF_BILATERAL_MAX_RADIUS; x++)
      row[x] = row[GF_BILATERAL_MAX_RADIUS + width + x] =
          GF_BILATERAL_MIN_WEIGHT;
  }
}

static void
load_row (const Window *window, const GfPlane *in, int y, float scale)
{
  float *scaled = window_row (window, y);

  gf_plane_read_row (in, y, window->samples);
  gf_dsp ()->bilateral.scale_samples (
      scaled, window->samples, gf_sample_size (in->max), scale, in->width);
  for (int x = 0; x < window->radius_x; x++)
    scaled[-1 - x] = scaled[in->width + x] = GF_BILATERAL_OUTSIDE;
}

/* Lists the neighbours of row @y that are in the frame and in the disc, which
 * is an ellipse of samples where only one axis is subsampled. The band has
 * stored weights from its @first row on. */
static int
list_taps (
    const Window *window, int y, int first, int height, const double falloff[2])
{
  const int rx = window->radius_x, ry = window->radius_y;
  int n_taps = 0;

  /* Each tap is followed by its mirror image, so that cheap and costly ones
   * mix. */
  for (int dy = 0; dy <= ry; dy++) {
    const gboolean shares = dy > 0 && dy <= window->shared_rows;
    const float *above = y >= dy ? window_row (window, y - dy) : NULL;
    const float *below = y + dy < height ? window_row (window, y + dy) : NULL;
    float *loaded =
        shares && y - dy >= first ? weight_row (window, y - dy, dy) : NULL;
    float *stored = shares ? weight_row (window, y, dy) : NULL;

    for (int dx = dy > 0 ? -rx : 1; dx <= rx; dx++) {
      const float exponent =
          (float) -(dx * dx * falloff[0] + dy * dy * falloff[1]);
      const gssize offset = (gssize) dx * window->row_length;

      if (dx * dx * ry * ry + dy * dy * rx * rx > rx * rx * ry * ry)
        continue;
      if (above)
        window->taps[n_taps++] = (GfBilateralTap){ above - dx,
          loaded ? loaded + offset - dx : NULL, exponent, loaded != NULL };
      if (below)
        window->taps[n_taps++] = (GfBilateralTap){ below + dx,
          stored ? stored + offset : NULL, exponent, FALSE };
    }
  }
  return n_taps;
}

static void
filter_plane (const Bilateral *self, int plane, const GfBand *band)
{
  const GfLayout *layout = &self->parent.layout;
  const GfBilateralSettings *settings = self->step->settings;
  const GfPlane *in = &self->step->in->planes[plane];
  const GfRows rows = gf_band_rows (band, in->height);
  const Window window = allocate_window (self, plane, band->scratch);

  /* exp (-d^2 / 2 sigma^2) is 2^-(d unit / sigma)^2. */
  const double unit = sqrt (0.5 / G_LN2);
  const float scale =
      (float) MIN (unit / (settings->sigma_range * in->max), MAX_SCALE);
  const double per_pixel = MIN (unit / settings->sigma_spatial, MAX_SCALE);
  const double falloff[] = {
    pow (per_pixel * (1 << layout->planes[plane].sub_x), 2),
    pow (
        per_pixel * (1 << (layout->planes[plane].sub_y + layout->is_field)), 2),
  };

  fill_weight_margins (&window, in->width);

  int loaded = MAX (rows.start - window.radius_y, 0);
  for (int y = rows.start; y < rows.end; y++) {
    for (; loaded <= MIN (y + window.radius_y, in->height - 1); loaded++)
      load_row (&window, in, loaded, scale);
    gf_dsp ()->bilateral.filter (window.samples, in->max,
        window_row (&window, y), window.taps,
        list_taps (&window, y, rows.start, in->height, falloff), scale,
        in->width);
    gf_plane_write_row (&self->step->out->planes[plane], y, window.samples);
  }
}

static gboolean
is_active (const GfBilateralSettings *settings)
{
  return settings->radius > 0 && settings->sigma_spatial > 0 &&
      settings->sigma_range > 0;
}

static void
bilateral_init (GfFilter *filter, gconstpointer data, GfArena *arena)
{
  Bilateral *self = (Bilateral *) filter;
  const GfBilateralSettings *settings = data;

  self->radius = settings->radius;
  self->active = is_active (settings);
  for (int i = 0; i < filter->layout.n_planes; i++) {
    if (self->active && i < gf_layout_colors (&filter->layout))
      gf_filter_need_scratch (filter, allocate_window (self, i, NULL).size);
    else
      gf_bypass_add (&self->bypass, filter, i, arena);
  }
}

static gboolean
bilateral_accepts (const GfFilter *filter, gconstpointer data)
{
  const Bilateral *self = (const Bilateral *) filter;
  const GfBilateralSettings *settings = data;

  return self->radius == settings->radius &&
      self->active == is_active (settings);
}

static void
filter_band (gpointer data, const GfBand *band)
{
  const Bilateral *self = data;

  for (int i = 0; self->active && i < gf_layout_colors (&self->parent.layout);
       i++)
    filter_plane (self, i, band);
  gf_bypass_run (&self->bypass, self->step, band);
}

static void
bilateral_step (GfFilter *filter, const GfStep *step)
{
  Bilateral *self = (Bilateral *) filter;

  self->step = step;
  if (step->out)
    gf_workers_run_balanced (
        step->workers, filter->layout.planes[0].height / 64, filter_band, self);
}

const GfFilterClass gf_bilateral_class = {
  .size = sizeof (Bilateral),
  .init = bilateral_init,
  .accepts = bilateral_accepts,
  .step = bilateral_step,
};
