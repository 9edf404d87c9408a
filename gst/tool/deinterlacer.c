/* Deinterlaces with FFmpeg's bwdif for filter.c. It runs before the denoiser,
 * which can then follow motion between fields.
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

/* Video that began as progressive keeps its rate, which is already in the
 * output's header. */
static gboolean
start (
    Deinterlacer *self, const AVFrame *frame, AVRational rate, GError **error)
{
  GModule *module = g_module_open (LIBRARY, G_MODULE_BIND_LAZY);
  g_autofree gchar *text = g_strdup_printf (
      "buffer@source=video_size=%dx%d:pix_fmt=%d:time_base=1/1000000000,"
      "bwdif=mode=%s:deint=interlaced,format=%s,buffersink@sink",
      frame->width, frame->height, frame->format,
      self->began_progressive ? "send_frame" : "send_field",
      av_get_pix_fmt_name (frame->format));
  int status;

  if (!(module EACH_FUNCTION (FIND)))
    return fail (
        error, "--deinterlace needs libavfilter: %s", g_module_error ());
  self->graph = library.avfilter_graph_alloc ();
  self->rate =
      av_mul_q (rate, (AVRational){ self->began_progressive ? 1 : 2, 1 });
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

gboolean
deinterlacer_push (
    Deinterlacer *self, AVFrame *frame, AVRational rate, GError **error)
{
  if (!self->graph && !(frame && IS_INTERLACED (frame))) {
    self->began_progressive = TRUE;
    return !frame || self->emit (self->data, frame, rate, error);
  }
  if (!self->graph && !start (self, frame, rate, error))
    return FALSE;

  g_autoptr (AVFrame) result = av_frame_alloc ();
  int status = library.av_buffersrc_add_frame (self->source, frame);
  while (status >= 0 && !*error &&
      (status = library.av_buffersink_get_frame (self->sink, result)) >= 0) {
    result->pts = av_rescale_q (result->pts,
        library.av_buffersink_get_time_base (self->sink), NANOSECONDS);
    FRAME_DURATION (result) = frame_period (self->rate);
    self->emit (self->data, result, self->rate, error);
    av_frame_unref (result);
  }
  return status == AVERROR (EAGAIN) || status == AVERROR_EOF ||
      fail (error, "deinterlacing failed: %s", av_err2str (status));
}

void
deinterlacer_clear (Deinterlacer *self)
{
  if (self->graph)
    library.avfilter_graph_free (&self->graph);
}
