/* With L the log of luma, 0 at white, and B its guided filter, the output's log
 * is (1 - compression) B + detail (L - B). All colours are scaled alike to get
 * there. Gamma-coded video needs no decoding: its log is that of light, scaled.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tonemap.h"

#include <math.h>

#include "dsp/dsp.h"
#include "guided/guided.h"
#include "stretch.h"

#define STOPS 16
#define LOG_MAX 32767

/* The base layer is fitted with about this radius, at a size to match. */
#define FITTED_RADIUS 8

typedef struct {
  GfFilter parent;
  GfSource luma;
  guint16 *logs; /* for each code of @luma */
  GfFilter *base;
  GfStretch stretch; /* its maps are L and B */
  const GfStep *step;
} Tonemap;

static GfGuidedSettings
base_settings (const GfTonemapSettings *settings)
{
  return (GfGuidedSettings){ .radius = settings->radius,
    .subsample = MAX (settings->radius / FITTED_RADIUS, 1),
    .epsilon = settings->epsilon };
}

static void
tonemap_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Tonemap *self = (Tonemap *) filter;
  const GfLayout *layout = &filter->layout;
  const GfLayout map = gf_layout_gray (
      layout, layout->planes[0].width, layout->planes[0].height, LOG_MAX);
  const GfGuidedSettings base = base_settings (settings);
  const double black = (double) gf_layout_black (layout, 0) / layout->max;
  const double swing = layout->limited_range ? black * 219 / 16 : 1;

  self->luma = gf_source_luma (layout, 0);
  gf_filter_need_scratch (filter,
      gf_source_row_bytes (&self->luma) + gf_source_scratch_size (&self->luma));
  gf_stretch_init (&self->stretch, filter, 2, LOG_MAX, arena);
  self->base = gf_filter_add_child (filter, &gf_guided_class,
      &(GfFormats){ .in = map, .out = map }, &base, arena);

  /* Below one code value there is only rounding to see. */
  self->logs = gf_arena_alloc (arena, (self->luma.max + 1) * sizeof (guint16));
  for (int code = 0; self->logs && code <= self->luma.max; code++) {
    const double light = ((double) code / self->luma.max - black) / swing;

    self->logs[code] = (guint16) lrint (
        LOG_MAX * (1 + log2 (CLAMP (light, 1.0 / layout->max, 1)) / STOPS));
  }
}

static gboolean
tonemap_accepts (const GfFilter *filter, gconstpointer settings)
{
  const GfGuidedSettings base = base_settings (settings);

  return gf_guided_class.accepts (((const Tonemap *) filter)->base, &base);
}

static void
take_logs (gpointer data, const GfBand *band)
{
  const Tonemap *self = data;
  const GfRows rows = gf_band_rows (band, self->luma.height);
  const guint8 *bytes = band->scratch;
  const guint16 *words = (void *) band->scratch, *logs = self->logs;
  const int width = self->luma.width;

  for (int y = rows.start; y < rows.end; y++) {
    guint16 *out = gf_plane_row (&self->stretch.maps[0], y);

    gf_source_read_row (&self->luma, self->step->in->planes, y, band->scratch,
        band->scratch + gf_source_row_bytes (&self->luma));
    if (self->luma.max == 255) {
      for (int x = 0; x < width; x++)
        out[x] = logs[bytes[x]];
    } else {
      for (int x = 0; x < width; x++)
        out[x] = logs[words[x]];
    }
  }
}

static void
find_gains (
    const GfStretch *stretch, float *gains, guint16 *const maps[], int width)
{
  gf_dsp ()->tone.exponentials (
      gains, maps[0], maps[1], stretch->parameters, width);
}

static void
tonemap_step (GfFilter *filter, const GfStep *step)
{
  Tonemap *self = (Tonemap *) filter;
  const GfTonemapSettings *settings = step->settings;
  const GfGuidedSettings base = base_settings (settings);
  GfStretch *stretch = &self->stretch;

  if (!step->out)
    return;
  self->step = step;
  gf_workers_run (step->workers, take_logs, self);
  gf_filter_step_child (self->base, step, &base,
      &(GfPicture){ .planes = { stretch->maps[0] } },
      &(GfPicture){ .planes = { stretch->maps[1] } });

  /* The gain's log is the output's, less L. */
  stretch->parameters[0] = (float) ((settings->detail - 1) * STOPS / LOG_MAX);
  stretch->parameters[1] =
      (float) ((1 - settings->compression - settings->detail) * STOPS /
          LOG_MAX);
  stretch->parameters[2] = (float) (settings->compression * STOPS);
  for (int c = 0; c < 3; c++)
    stretch->pivots[c] = (float) gf_layout_black (&filter->layout, c);
  stretch->find_gains = find_gains;
  gf_stretch_run (stretch, step);
}

const GfFilterClass gf_tonemap_class = {
  .size = sizeof (Tonemap),
  .init = tonemap_init,
  .accepts = tonemap_accepts,
  .step = tonemap_step,
};
