/* Runs FFmpeg's bwdif for filter.c, ahead of the denoiser: that order scores
 * better than the other, as the denoiser then follows motion between fields.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "deinterlacer.h"

#include <gmodule.h>
#include <libavfilter/buffersink.h>
#include <libavfilter/buffersrc.h>

/* libavfilter is loaded only when it is needed. With all that it links, it
 * would nearly double the time that the command takes to start. */
#define LIBRARY "libavfilter.so." G_STRINGIFY (LIBAVFILTER_VERSION_MAJOR)
#define EACH_FUNCTION(FUNCTION)          \
  FUNCTION (av_buffersink_get_frame)     \
  FUNCTION (av_buffersink_get_time_base) \
  FUNCTION (av_buffersrc_add_frame)      \
  FUNCTION (avfilter_graph_alloc)        \
  FUNCTION (avfilter_graph_config)       \
  FUNCTION (avfilter_graph_free)         \
  FUNCTION (avfilter_graph_get_filter)   \
  FUNCTION (avfilter_graph_parse_ptr)
#define DECLARE(name) __typeof__ (name) *(name);
#define FIND(name) &&g_module_symbol (module, #name, (gpointer *) &library.name)

static struct {
  EACH_FUNCTION (DECLARE)
} library;

static gboolean
load_library (GError **error)
{
  GModule *module = g_module_open (LIBRARY, G_MODULE_BIND_LAZY);

  return (module EACH_FUNCTION (FIND)) ||
      fail (error, "--deinterlace needs libavfilter: %s", g_module_error ());
}

/* Video that began as progressive keeps its rate, which the output has stated
 * by now. */
static gboolean
start (Deinterlacer *self, const AVFrame *frame, GError **error)
{
  g_autofree gchar *text = g_strdup_printf (
      "buffer@source=video_size=%dx%d:pix_fmt=%d:time_base=1/1000000000,"
      "bwdif=mode=%s:deint=interlaced,format=%s,buffersink@sink",
      frame->width, frame->height, frame->format,
      self->has_passed ? "send_frame" : "send_field",
      av_get_pix_fmt_name (frame->format));
  int status;

  if (!load_library (error))
    return FALSE;
  self->graph = library.avfilter_graph_alloc ();
  self->shape = frame_shape (frame);
  if (!self->has_passed)
    self->rate = av_mul_q (self->rate, (AVRational){ 2, 1 });
  if ((status = library.avfilter_graph_parse_ptr (
           self->graph, text, NULL, NULL, NULL)) < 0 ||
      (status = library.avfilter_graph_config (self->graph, NULL)) < 0)
    return fail (error, "it cannot be deinterlaced: %s", av_err2str (status));
  self->source =
      library.avfilter_graph_get_filter (self->graph, "buffer@source");
  self->sink =
      library.avfilter_graph_get_filter (self->graph, "buffersink@sink");
  return TRUE;
}

static gboolean
emit_ready (Deinterlacer *self, GError **error)
{
  while (!*error) {
    g_autoptr (AVFrame) frame = av_frame_alloc ();
    const int status = library.av_buffersink_get_frame (self->sink, frame);

    if (status < 0)
      return status == AVERROR (EAGAIN) || status == AVERROR_EOF ||
          fail (error, "deinterlacing failed: %s", av_err2str (status));
    frame->pts = av_rescale_q (frame->pts,
        library.av_buffersink_get_time_base (self->sink), NANOSECONDS);
    FRAME_DURATION (frame) =
        av_rescale (SECOND, self->rate.den, self->rate.num);
    self->emit (self->data, frame, self->rate, error);
  }
  return FALSE;
}

gboolean
deinterlacer_push (
    Deinterlacer *self, AVFrame *frame, AVRational rate, GError **error)
{
  if (!self->graph && !frame)
    return TRUE;
  if (!self->graph && !IS_INTERLACED (frame)) {
    self->has_passed = TRUE;
    return self->emit (self->data, frame, rate, error);
  }
  if (!self->graph)
    self->rate = rate;

  g_autoptr (AVFrame) same = frame
      ? frame_convert (&self->scaler, frame,
            self->graph ? self->shape : frame_shape (frame), SWS_BICUBIC, error)
      : NULL;
  if ((frame && !same) || (!self->graph && !start (self, same, error)))
    return FALSE;

  const int status = library.av_buffersrc_add_frame (self->source, same);
  return status < 0
      ? fail (error, "deinterlacing failed: %s", av_err2str (status))
      : emit_ready (self, error);
}

void
deinterlacer_clear (Deinterlacer *self)
{
  if (self->graph)
    library.avfilter_graph_free (&self->graph);
  scaler_clear (&self->scaler);
}
