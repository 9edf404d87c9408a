/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "upsampler.h"

#include <string.h>

typedef struct {
  guint8 *terms[GF_MAX_INPUTS * GF_MAX_TERMS];
  gsize cleared_size;
  guint8 *channels[GF_MAX_CHANNELS];
  guint8 *outputs[GF_MAX_INPUTS];
  guint8 *source;
  gsize size;
} Scratch;

static Scratch
carve_scratch (const GfUpsampler *upsampler, guint8 *base)
{
  const GfEngine *engine = upsampler->engine;
  const gsize row_bytes = gf_row_bytes (upsampler->channels[0].source.width, 2);
  GfCarver carver = { base, 0 };
  Scratch scratch = { 0 };
  gsize source_size = 0;

  for (int i = 0; i < engine->n_terms; i++)
    scratch.terms[i] = gf_carve (&carver,
        engine->model.row_bytes +
            (1 + GF_COLUMN_MARGIN) * engine->kernels->element_size);
  scratch.cleared_size = carver.used;
  for (int i = 0; i < upsampler->n_channels; i++) {
    scratch.channels[i] = gf_carve (&carver, row_bytes);
    source_size = MAX (
        source_size, gf_source_scratch_size (&upsampler->channels[i].source));
  }
  for (int i = 0; i < engine->shape.n_inputs; i++)
    scratch.outputs[i] = gf_carve (&carver, row_bytes);
  scratch.source = gf_carve (&carver, source_size);
  scratch.size = carver.used;
  return scratch;
}

/* Where the centre of a full-size sample falls among the fitted ones. */
static double
fitted_position (int position, double scale, int length)
{
  return CLAMP ((position + 0.5) / scale - 0.5, 0, length - 1);
}

void
gf_upsampler_init (GfUpsampler *upsampler, const GfEngine *engine,
    const GfSource *channels, int n_channels, double scale_x, double scale_y,
    GfArena *arena)
{
  const gsize table_bytes = gf_row_bytes (channels[0].width, sizeof (gint32));

  upsampler->engine = engine;
  upsampler->n_channels = n_channels;
  upsampler->scale_y = scale_y;
  for (int i = 0; i < n_channels; i++)
    gf_delay_init (&upsampler->channels[i], &channels[i], engine->delay, arena);
  upsampler->scratch_size = carve_scratch (upsampler, NULL).size;

  upsampler->left = gf_arena_alloc (arena, table_bytes);
  upsampler->right_weight = gf_arena_alloc (arena, table_bytes);
  for (int x = 0; !arena->failed && x < (int) (table_bytes / sizeof (gint32));
       x++) {
    const double position = fitted_position (x, scale_x, engine->width);

    upsampler->left[x] = (int) position;
    upsampler->right_weight[x] =
        (int) ((position - upsampler->left[x]) * GF_WEIGHT_ONE);
  }
}

static void
blend_terms (const GfUpsampler *upsampler, const Scratch *scratch, int y)
{
  const GfEngine *engine = upsampler->engine;
  const double position =
      fitted_position (y, upsampler->scale_y, engine->height);
  const int above = (int) position;
  const int below = MIN (above + 1, engine->height - 1);

  for (int i = 0; i < engine->n_terms; i++)
    engine->kernels->blend (scratch->terms[i],
        gf_ring_row (&engine->model, i, above),
        gf_ring_row (&engine->model, i, below), position - above,
        engine->width);
}

static void
plan_prefetch (
    const GfUpsampler *upsampler, const GfStep *step, int y, GfPrefetch *list)
{
  const GfPlane *out = &step->out->planes[upsampler->engine->shape.outputs[0]];

  list->count = 0;
  gf_prefetch_add (list, out->data + y * out->stride, out->step, out->width);
  if (step->in) {
    const GfPlane *in =
        &step->in->planes[upsampler->channels[0].source.planes[0]];

    if (y + 1 < in->height)
      gf_prefetch_add (
          list, in->data + (y + 1) * in->stride, in->step, out->width);
  }
}

void
gf_upsampler_run (const GfUpsampler *upsampler, const GfStep *step,
    double detail, const GfBand *band)
{
  const GfEngineShape *shape = &upsampler->engine->shape;
  const GfSource *size = &upsampler->channels[0].source;
  const GfRows rows = gf_band_rows (band, size->height);
  const Scratch scratch = carve_scratch (upsampler, band->scratch);
  GfGeneralApply row = {
    .width = size->width,
    .n_guides = shape->n_guides,
    .n_inputs = shape->n_inputs,
    .detail = detail,
    .left = upsampler->left,
    .right_weight = upsampler->right_weight,
  };

  memset (band->scratch, 0, scratch.cleared_size);
  for (int g = 0; g < shape->n_guides; g++)
    row.guides[g] =
        (GfSampleRow){ scratch.channels[g], upsampler->channels[g].source.max };
  for (int p = 0, term = 0; step->out && p < shape->n_inputs; p++) {
    row.inputs[p] = (GfSampleRow){ scratch.channels[shape->inputs[p]],
      step->out->planes[shape->outputs[p]].max };
    row.outputs[p] = scratch.outputs[p];
    for (int i = 0; i <= shape->n_guides; i++)
      row.terms[p][i] = scratch.terms[term++];
  }

  for (int y = rows.start; y < rows.end; y++) {
    for (int i = 0; i < upsampler->n_channels; i++)
      gf_delay_exchange (&upsampler->channels[i], step, y, scratch.channels[i],
          scratch.source);
    if (!step->out)
      continue;
    plan_prefetch (upsampler, step, y, &row.prefetch);
    blend_terms (upsampler, &scratch, y);
    upsampler->engine->kernels->apply (&row);
    for (int p = 0; p < shape->n_inputs; p++)
      gf_plane_write_row (
          &step->out->planes[shape->outputs[p]], y, row.outputs[p]);
  }
}
