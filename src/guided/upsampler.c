/* Bilinear upsampling of a model, as in He and Sun's fast guided filter.
 * groups.c calls it for `subsample`, and for an input smaller than its guide.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "upsampler.h"

#include <math.h>

/* One band's work. It buffers GF_UPSAMPLE_ROWS rows of each channel. */
typedef struct {
  const GfUpsampler *upsampler;
  const GfStep *step;
  GfRows fitted; /* the band's rows of the model */
  GfGeneralUpsample rows;
  guint8 *channels[GF_MAX_CHANNELS];
  guint8 *source_scratch;
} Job;

static gsize
allocate_job (Job *job, const GfUpsampler *upsampler, guint8 *base)
{
  const gsize stride = gf_row_bytes (upsampler->channels[0].source.width, 2);
  GfSuballocator allocator = { base, 0 };
  gsize source_size = 0;

  job->rows.stride = (gssize) stride;
  gf_suballocate (&allocator, upsampler->engine->scratch_size);
  for (int i = 0; i < upsampler->n_channels; i++) {
    job->channels[i] = gf_suballocate (&allocator, GF_UPSAMPLE_ROWS * stride);
    source_size = MAX (
        source_size, gf_source_scratch_size (&upsampler->channels[i].source));
  }
  for (int i = 0; i < upsampler->engine->shape.n_inputs; i++)
    job->rows.first.outputs[i] =
        gf_suballocate (&allocator, GF_UPSAMPLE_ROWS * stride);
  job->source_scratch = gf_suballocate (&allocator, source_size);
  return allocator.used;
}

void
gf_upsampler_init (GfUpsampler *upsampler, const GfEngine *engine,
    const GfSource *channels, int n_channels, double scale_x, double scale_y,
    GfArena *arena)
{
  upsampler->engine = engine;
  upsampler->n_channels = n_channels;
  upsampler->scale_y = scale_y;
  for (int i = 0; i < n_channels; i++)
    gf_delay_init (&upsampler->channels[i], &channels[i], engine->delay, arena);
  upsampler->scratch_size = allocate_job (&(Job){ 0 }, upsampler, NULL);
  gf_bilinear_axis_init (
      &upsampler->columns, channels[0].width, engine->width, scale_x, arena);
}

static void
begin_job (Job *job, const GfUpsampler *upsampler, const GfStep *step,
    double detail, const GfBand *band)
{
  const GfEngineShape *shape = &upsampler->engine->shape;
  GfGeneralApply *row = &job->rows.first;

  *job = (Job){ upsampler, step, gf_band_rows (band, upsampler->engine->height),
    .rows = { .left = upsampler->columns.left,
        .right_weight = upsampler->columns.right_weight } };
  allocate_job (job, upsampler, band->scratch);
  row->width = upsampler->channels[0].source.width;
  row->n_guides = shape->n_guides;
  row->n_inputs = shape->n_inputs;
  row->detail = detail;
  for (int g = 0; g < shape->n_guides; g++)
    row->guides[g] =
        (GfSampleRow){ job->channels[g], upsampler->channels[g].source.max };
  for (int p = 0; step->out && p < shape->n_inputs; p++)
    row->inputs[p] = (GfSampleRow){ job->channels[shape->inputs[p]],
      step->out->planes[shape->outputs[p]].max };
}

/* Returns the first full-size row whose centre is at or below that of row @y of
 * the model. */
static int
first_row_at (const GfUpsampler *upsampler, int y)
{
  const int height = upsampler->channels[0].source.height;

  if (y == 0 || y == upsampler->engine->height)
    return y ? height : 0;
  return MIN ((int) ceil ((y + 0.5) * upsampler->scale_y - 0.5), height);
}

/* Lists the rows to be written, and those that the engine reads next. */
static void
plan_prefetch (Job *job, int first)
{
  const GfUpsampler *upsampler = job->upsampler;
  const GfEngineShape *shape = &upsampler->engine->shape;
  const GfPlane *out = &job->step->out->planes[shape->outputs[0]];
  const GfPlane *in = job->step->in
      ? &job->step->in->planes[upsampler->channels[0].source.planes[0]]
      : NULL;
  const int lead = (int) ((2 * shape->radius_y + 1.5) * upsampler->scale_y);
  GfPrefetch *list = &job->rows.prefetch;

  list->count = 0;
  for (int y = first; y < first + job->rows.n_rows; y++) {
    gf_prefetch_add (list, gf_plane_row (out, y), out->step, out->width);
    if (in && y + lead < in->height)
      gf_prefetch_add (list, gf_plane_row (in, y + lead), in->step, out->width);
  }
}

static void
upsample_rows (Job *job, int above, int first)
{
  const GfUpsampler *upsampler = job->upsampler;
  const GfEngine *engine = upsampler->engine;
  GfGeneralUpsample *rows = &job->rows;

  for (int y = 0; y < rows->n_rows; y++) {
    rows->below_weight[y] =
        gf_bilinear_position (first + y, upsampler->scale_y, engine->height) -
        above;
    for (int i = 0; i < upsampler->n_channels; i++)
      gf_delay_exchange (&upsampler->channels[i], job->step, first + y,
          job->channels[i] + y * rows->stride, job->source_scratch);
  }
  if (!job->step->out)
    return;
  plan_prefetch (job, first);
  engine->kernels->upsample (rows);
  for (int y = 0; y < rows->n_rows; y++) {
    for (int p = 0; p < engine->shape.n_inputs; p++)
      gf_plane_write_row (&job->step->out->planes[engine->shape.outputs[p]],
          first + y, (guint8 *) rows->first.outputs[p] + y * rows->stride);
  }
}

/* Writes the full-size rows between row @above of the model and the next. */
static void
upsample_interval (Job *job, int above)
{
  const GfEngine *engine = job->upsampler->engine;
  const int below = MIN (above + 1, engine->height - 1);
  const int end = first_row_at (job->upsampler, above + 1);

  for (int p = 0, term = 0; p < engine->shape.n_inputs; p++) {
    for (int i = 0; i <= engine->shape.n_guides; i++, term++) {
      job->rows.first.terms[p][i] =
          gf_engine_model_row (engine, job->fitted, term, above);
      job->rows.below[p][i] =
          gf_engine_model_row (engine, job->fitted, term, below);
    }
  }
  for (int y = first_row_at (job->upsampler, above); y < end;
       y += GF_UPSAMPLE_ROWS) {
    job->rows.n_rows = MIN (end - y, GF_UPSAMPLE_ROWS);
    upsample_rows (job, above, y);
  }
}

static void
row_done (gpointer data, int y)
{
  Job *job = data;

  if (y > job->fitted.start)
    upsample_interval (job, y - 1);
}

void
gf_upsampler_filter (const GfUpsampler *upsampler, const GfStep *step,
    const GfStrength *strength, const GfBand *band)
{
  Job job;

  begin_job (&job, upsampler, step, strength->detail, band);
  gf_engine_filter (upsampler->engine, step, strength, band,
      &(GfRowCallback){ row_done, &job });
}

void
gf_upsampler_finish (const GfUpsampler *upsampler, const GfStep *step,
    double detail, const GfBand *band)
{
  Job job;

  begin_job (&job, upsampler, step, detail, band);
  if (job.fitted.end > job.fitted.start)
    upsample_interval (&job, job.fitted.end - 1);
}
