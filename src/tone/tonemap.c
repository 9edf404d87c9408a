/* Local tone mapping after Durand and Dorsey, with a guided filter in place of
 * their bilateral filter, for guidedtonemap. Gamma-coded video needs no
 * decoding, since its log is a multiple of the log of linear light.
 *
 * 1. L is the log of luma, with 0 at white.
 * 2. The base layer B is the guided filter of L, and L - B is the detail.
 * 3. For automatic exposure, meter.c measures the frame's key.
 * 4. gain.c scales all colours alike, so that shadows get a log luma of (1 -
 *    compression) B + detail (L - B). The gain falls to 1 as the brightest of
 *    R, G and B nears full scale, so nothing clips.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tonemap.h"

#include <math.h>
#include <string.h>

#include "gain.h"
#include "guided/guided.h"
#include "meter.h"

/* Epsilon is a variance on a scale where this many stops are 1. */
#define EPSILON_STOPS 16

/* Below this many code values there is little but rounding and noise to lift,
 * so the gain stops growing. */
#define DARKEST_CODES 4

/* For a larger radius, the base layer is fitted on a subsampled frame. */
#define MAX_FIT_RADIUS 8

/* Automatic exposure brings the key to this fraction of white, which is near
 * 18% grey once gamma-coded. It dims by at most MAX_DIMMING stops, so that snow
 * stays bright, and brightens no more than a key of DARKEST_KEY code values
 * needs. */
#define MIDDLE_GREY 0.42
#define MAX_DIMMING 0.25
#define DARKEST_KEY 16

typedef struct {
  GfFilter parent;
  GfSource luma;
  double stops;       /* the range of L */
  int white;          /* the code of L = 0; that of L = -stops is 0 */
  guint16 *log_table; /* L for each code of @luma */
  GfPlane logs, base; /* L and B */
  GfFilter *base_filter;
  GfMeter meter;
  gboolean was_metering;
  GfToneCurve curve;
  GfGainPass gain_pass;
  const GfStep *step;
} Tonemap;

static GfGuidedSettings
base_settings (const Tonemap *self, const GfTonemapSettings *settings)
{
  return (GfGuidedSettings){ .radius = settings->radius,
    .subsample = MAX (gf_div_up ((int) settings->radius, MAX_FIT_RADIUS), 1),
    .epsilon = settings->epsilon * pow (EPSILON_STOPS / self->stops, 2) };
}

/* Returns the row of @layer at the size of @row's plane. For subsampled chroma
 * that is a mean, which is written to @temp. */
static const guint16 *
layer_row (const Tonemap *self, const GfPlane *layer, const GfGainRow *row,
    guint16 *restrict temp)
{
  const int sub_y = self->parent.layout.planes[row->plane].sub_y;
  const int y = row->y << sub_y, last = layer->width - 1;
  const guint16 *top = gf_plane_row (layer, MIN (y, layer->height - 1));
  const guint16 *bottom =
      gf_plane_row (layer, MIN (y + sub_y, layer->height - 1));

  if (row->plane == 0)
    return top;
  /* Codes have 15 bits, so a pair's sum fits in the 16-bit lanes of a vector.
   */
  for (gssize x = 0; 2 * x < last; x++) {
    const guint16 left = top[2 * x] + bottom[2 * x];
    const guint16 right = top[2 * x + 1] + bottom[2 * x + 1];

    temp[x] = (guint16) ((left + right + 2) >> 2);
  }
  if (last % 2 == 0)
    temp[last / 2] = (top[last] + bottom[last] + 1) / 2;
  return temp;
}

static void
compute_gains (gconstpointer data, const GfGainRow *row)
{
  const Tonemap *self = data;
  guint16 *temp = (guint16 *) row->tints;

  gf_dsp ()->tone.tonemap_gains (row->gains,
      layer_row (self, &self->logs, row, temp),
      layer_row (self, &self->base, row, temp + gf_row_bytes (row->width, 1)),
      row->inputs, &self->curve, row->width);
}

static void
tonemap_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Tonemap *self = (Tonemap *) filter;
  const GfLayout *layout = &filter->layout;

  /* The smaller range lets the guided filter work in 32 bits. */
  self->white = layout->max <= 1023 ? 4096 : 32767;
  self->stops = log2 ((double) layout->max / DARKEST_CODES);

  const int width = layout->planes[0].width, height = layout->planes[0].height;
  const GfLayout map = gf_layout_gray (layout, width, height, self->white);
  const GfGuidedSettings base = base_settings (self, settings);
  const GfCodeRange range = gf_legal_range (layout, 0);

  self->luma = gf_source_luma (layout, 0);
  gf_filter_need_scratch (filter,
      gf_source_row_bytes (&self->luma) + gf_source_scratch_size (&self->luma));
  gf_gain_pass_init (&self->gain_pass, filter, TRUE, compute_gains);
  self->logs = gf_plane_new (arena, width, height, self->white);
  self->base = gf_plane_new (arena, width, height, self->white);
  gf_meter_init (&self->meter, width, height, arena);
  self->base_filter = gf_filter_add_child (filter, &gf_guided_class,
      &(GfFormats){ .in = map, .out = map }, &base, arena);

  self->log_table =
      gf_arena_alloc (arena, (self->luma.max + 1) * sizeof (guint16));
  for (int code = 0; self->log_table && code <= self->luma.max; code++) {
    const double luma =
        ((double) code * layout->max / self->luma.max - range.low) /
        (range.high - range.low);

    self->log_table[code] = (guint16) lrint (self->white *
        (1 + log2 (CLAMP (luma, exp2 (-self->stops), 1)) / self->stops));
  }
}

static gboolean
tonemap_accepts (const GfFilter *filter, gconstpointer settings)
{
  const Tonemap *self = (const Tonemap *) filter;
  const GfGuidedSettings base = base_settings (self, settings);

  return gf_guided_class.accepts (self->base_filter, &base);
}

static void
compute_logs (gconstpointer data, int y, guint8 *scratch)
{
  const Tonemap *self = data;
  const guint16 *words = (void *) scratch, *table = self->log_table;
  const int width = self->luma.width;
  guint16 *out = gf_plane_row (&self->logs, y);

  gf_source_read_row (&self->luma, self->step->in->planes, y, scratch,
      scratch + gf_source_row_bytes (&self->luma));
  if (self->luma.max == 255) {
#pragma GCC unroll 4
    for (int x = 0; x < width; x++)
      out[x] = table[scratch[x]];
  } else {
#pragma GCC unroll 4
    for (int x = 0; x < width; x++)
      out[x] = table[words[x]];
  }
}

/* Returns the exposure in stops. It also takes back the gain that compression
 * gives to the key. Both fields take the key of the top one, or they could
 * drift apart and show stripes. */
static float
find_exposure (const Tonemap *self, const GfTonemapSettings *settings)
{
  const Tonemap *top = self->parent.top_field;
  const double key = (top ? top : self)->meter.key.value;
  const double max_stops =
      log2 (MIDDLE_GREY * self->parent.layout.max / DARKEST_KEY);

  return (float) (CLAMP (log2 (MIDDLE_GREY) - key, -MAX_DIMMING, max_stops) +
      settings->compression * key);
}

static void
tonemap_step (GfFilter *filter, const GfStep *step)
{
  Tonemap *self = (Tonemap *) filter;
  const GfTonemapSettings *settings = step->settings;
  const GfGuidedSettings base = base_settings (self, settings);
  const GfColorMatrix to_rgb = gf_color_to_rgb (&filter->layout);

  /* The meter also sees the frames whose output is skipped. */
  self->step = step;
  if (step->out || settings->auto_exposure)
    gf_workers_run_rows (step->workers, self->logs.height, compute_logs, self);
  if (settings->auto_exposure && !filter->top_field)
    gf_meter_update (&self->meter, &self->logs, (float) self->stops,
        step->index == 0 || !self->was_metering);
  self->was_metering = settings->auto_exposure;
  if (!step->out)
    return;

  /* Automatic exposure lifts mid-tones too, which must keep their contrast. */
  self->curve = (GfToneCurve){ .white = (float) self->white,
    .stops_per_code = (float) (self->stops / self->white),
    .exposure = settings->auto_exposure ? find_exposure (self, settings) : 0,
    .detail = (float) settings->detail,
    .compression = (float) settings->compression,
    .late_shoulder = settings->auto_exposure };
  memcpy (self->curve.to_rgb, to_rgb.m, sizeof to_rgb.m);
  gf_filter_step_child (self->base_filter, step, &base,
      &(GfPicture){ .planes = { self->logs } },
      &(GfPicture){ .planes = { self->base } });

  for (int c = 0; c < 3; c++)
    self->gain_pass.pivots[c] = (float) gf_layout_black (&filter->layout, c);
  gf_gain_pass_run (&self->gain_pass, step);
}

const GfFilterClass gf_tonemap_class = {
  .size = sizeof (Tonemap),
  .init = tonemap_init,
  .accepts = tonemap_accepts,
  .step = tonemap_step,
};
