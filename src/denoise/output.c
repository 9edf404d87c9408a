/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "output.h"

#include "views.h"

typedef struct {
  const GfOutput *output;
  const GfWorkingSpace *space;
  const GfPicture *in, *out;
  const GfDenoiseFrame *frame;
  const GfPaddedPlane *cells;
} Job;

void
gf_output_init (GfOutput *output, GfFilter *filter, const GfWorkingSpace *space,
    const GfHistory histories[3], GfArena *arena)
{
  output->converted = gf_working_picture_new (space, arena);
  for (int i = 0; i < filter->layout.n_planes; i++) {
    if (i >= gf_layout_colors (&filter->layout) ||
        (histories[i].width == 0 && !space->converts))
      gf_bypass_add (&output->bypass, filter, i, arena);
  }
  gf_filter_need_scratch (filter, gf_views_scratch_size (&filter->layout));
}

static void
enter_band (gpointer data, const GfBand *band)
{
  const Job *job = data;

  gf_working_space_enter (job->space, job->in, &job->output->converted, band);
}

const GfPicture *
gf_output_enter (const GfOutput *output, GfWorkers *workers,
    const GfWorkingSpace *space, const GfPicture *in)
{
  if (!space->converts)
    return in;
  gf_workers_run (workers, enter_band,
      &(Job){ .output = output, .space = space, .in = in });
  return &output->converted;
}

static void
spatial_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfPicture *out =
      job->out && job->space->converts ? &job->output->converted : job->out;
  const GfPicture *in =
      job->space->converts ? &job->output->converted : job->in;

  for (int i = 0; i < 3; i++) {
    const GfPaddedPlane *cells = i == 0 ? job->cells : NULL;

    if (job->frame->histories[i].width > 0 && (out || cells))
      gf_spatial_run (&job->frame->histories[i], &in->planes[i],
          out ? &out->planes[i] : NULL, cells, band);
  }
}

/* Apart from the spatial pass, whose bands are cut at other rows: two threads
 * must not write one interleaved row. */
static void
finish_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfDenoiseFrame *frame = job->frame;
  const GfLayout *layout = job->space->layout;

  gf_bypass_run (
      &job->output->bypass, &(GfStep){ .in = job->in, .out = job->out }, band);
  if (job->space->converts)
    gf_working_space_leave (
        job->space, job->in, &job->output->converted, job->out, band);
  if (frame->view == GF_DENOISE_NOISE)
    gf_view_noise (layout, &frame->measured,
        gf_working_space_scale (job->space), job->out, band);
  else if (frame->view == GF_DENOISE_REMOVED)
    gf_view_removed (layout, job->in, job->out, band);
}

void
gf_output_write (const GfOutput *output, GfWorkers *workers,
    const GfDenoiseFrame *frame, const GfPicture *out,
    const GfPaddedPlane *cells)
{
  Job job = { output, &frame->space, &frame->in, out, frame, cells };

  gf_workers_run (workers, spatial_band, &job);
  if (out &&
      (output->bypass.count > 0 || frame->space.converts ||
          frame->view != GF_DENOISE_IMAGE))
    gf_workers_run (workers, finish_band, &job);
}
