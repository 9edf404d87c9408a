/* With L the log of luma, 0 at white, and B its guided filter, shadows come out
 * with a log of (1 - compression) B + detail (L - B). All colours are scaled
 * alike, by a gain that eases to 1 as the brightest nears full scale.
 * Gamma-coded video needs no decoding: its log is that of light, scaled.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tonemap.h"

#include <math.h>
#include <string.h>

#include "core/color.h"
#include "dsp/dsp.h"
#include "guided/guided.h"
#include "meter.h"
#include "stretch.h"

/* Epsilon is a variance on a scale where this many stops are 1. */
#define EPSILON_STOPS 16

/* Below this many code values there is little but rounding and noise to lift,
 * so the gain stops growing. */
#define DARKEST_CODES 4

/* The base layer is fitted with up to this radius, at a size to match. */
#define FITTED_RADIUS 8

/* Automatic exposure brings the key to this share of white, which is near 18%
 * grey once coded. It dims by at most MOST_DIMMING stops, so snow stays bright,
 * and lifts no more than a key of DARKEST_KEY code values needs. */
#define MIDDLE_GREY 0.42
#define MOST_DIMMING 0.25
#define DARKEST_KEY 16

typedef struct {
  GfFilter parent;
  GfSource luma;
  double stops;  /* from the darkest to white */
  int white;     /* its code in the maps; that of the darkest is 0 */
  guint16 *logs; /* for each code of @luma */
  GfFilter *base;
  GfStretch stretch; /* its maps are L and B */
  GfMeter meter;
  gboolean was_metering;
  const GfStep *step;
} Tonemap;

static GfGuidedSettings
base_settings (const Tonemap *self, const GfTonemapSettings *settings)
{
  return (GfGuidedSettings){ .radius = settings->radius,
    .subsample = MAX (gf_div_up ((int) settings->radius, FITTED_RADIUS), 1),
    .epsilon = settings->epsilon * pow (EPSILON_STOPS / self->stops, 2) };
}

static void
tonemap_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Tonemap *self = (Tonemap *) filter;
  const GfLayout *layout = &filter->layout;

  /* The smaller range lets the guided filter work in 32 bits. */
  self->white = layout->max <= 1023 ? 4096 : 32767;
  self->stops = log2 ((double) layout->max / DARKEST_CODES);

  const GfLayout map = gf_layout_gray (
      layout, layout->planes[0].width, layout->planes[0].height, self->white);
  const GfGuidedSettings base = base_settings (self, settings);
  const double black = (double) gf_layout_black (layout, 0) / layout->max;
  const double swing = layout->limited_range ? black * 219 / 16 : 1;

  self->luma = gf_source_luma (layout, 0);
  gf_filter_need_scratch (filter,
      gf_source_row_bytes (&self->luma) + gf_source_scratch_size (&self->luma));
  gf_stretch_init (&self->stretch, filter, 2, self->white, arena);
  gf_meter_init (
      &self->meter, map.planes[0].width, map.planes[0].height, arena);
  self->base = gf_filter_add_child (filter, &gf_guided_class,
      &(GfFormats){ .in = map, .out = map }, &base, arena);

  self->logs = gf_arena_alloc (arena, (self->luma.max + 1) * sizeof (guint16));
  for (int code = 0; self->logs && code <= self->luma.max; code++) {
    const double light = ((double) code / self->luma.max - black) / swing;

    self->logs[code] = (guint16) lrint (self->white *
        (1 + log2 (CLAMP (light, exp2 (-self->stops), 1)) / self->stops));
  }
}

static gboolean
tonemap_accepts (const GfFilter *filter, gconstpointer settings)
{
  const Tonemap *self = (const Tonemap *) filter;
  const GfGuidedSettings base = base_settings (self, settings);

  return gf_guided_class.accepts (self->base, &base);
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
#pragma GCC unroll 4
      for (int x = 0; x < width; x++)
        out[x] = logs[bytes[x]];
    } else {
#pragma GCC unroll 4
      for (int x = 0; x < width; x++)
        out[x] = logs[words[x]];
    }
  }
}

static void
find_gains (gconstpointer curve, const GfStretchRow *row)
{
  gf_dsp ()->tone.tonemap_gains (
      row->gains, row->maps[0], row->maps[1], row->colors, curve, row->width);
}

/* In stops. It also takes back what compression adds at the key. */
static float
find_exposure (const Tonemap *self, const GfTonemapSettings *settings)
{
  const double key = self->meter.key.value;
  const double most =
      log2 (MIDDLE_GREY * self->parent.layout.max / DARKEST_KEY);

  return (float) (CLAMP (log2 (MIDDLE_GREY) - key, -MOST_DIMMING, most) +
      settings->compression * key);
}

static void
tonemap_step (GfFilter *filter, const GfStep *step)
{
  Tonemap *self = (Tonemap *) filter;
  const GfTonemapSettings *settings = step->settings;
  const GfGuidedSettings base = base_settings (self, settings);
  const GfStretch *stretch = &self->stretch;
  const GfColorMatrix to_rgb = gf_color_to_rgb (&filter->layout);
  GfToneCurve curve = { .white = (float) self->white,
    .stops_per_code = (float) (self->stops / self->white),
    .detail = (float) settings->detail,
    .compression = (float) settings->compression };
  GfStretchJob job = {
    .find_gains = find_gains, .data = &curve, .reads_colors = TRUE
  };

  if (step->index == 0)
    self->was_metering = FALSE;
  if (!step->out)
    return;
  memcpy (curve.to_rgb, to_rgb.m, sizeof curve.to_rgb);
  self->step = step;
  gf_workers_run (step->workers, take_logs, self);
  gf_filter_step_child (self->base, step, &base,
      &(GfPicture){ .planes = { stretch->maps[0] } },
      &(GfPicture){ .planes = { stretch->maps[1] } });

  if (settings->auto_exposure) {
    gf_meter_update (&self->meter, &stretch->maps[0], (float) self->stops,
        !self->was_metering);
    curve.exposure = find_exposure (self, settings);
    /* Mid-tones are now lifted too, and must keep their contrast. */
    curve.late_shoulder = TRUE;
  }
  self->was_metering = settings->auto_exposure;

  for (int c = 0; c < 3; c++)
    job.pivots[c] = (float) gf_layout_black (&filter->layout, c);
  gf_stretch_run (stretch, step, &job);
}

const GfFilterClass gf_tonemap_class = {
  .size = sizeof (Tonemap),
  .init = tonemap_init,
  .accepts = tonemap_accepts,
  .step = tonemap_step,
};
