/* Decodes one connection to a live source, for live.c. Devices and RTSP go
 * through GStreamer, and HTTP through the reader.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "capture.h"

#include <gst/app/app.h>
#include <gst/audio/audio.h>

#include "camera.h"
#include "rtpsync.h"

/* A decoder that is this far behind skips to a later key frame. */
#define MAX_BACKLOG (2 * SECOND)

/* FFmpeg reads up to about this much of a stream to identify it. */
#define PROBE_DURATION (8 * SECOND)

#define SINK                                                    \
  "appsink name=sink sync=false async=false emit-signals=true " \
  "enable-last-sample=false"

typedef struct {
  const Job *job;
  Receiver *receiver;
  GstElement *pipeline;
  AVCodecContext *decoder;        /* of MJPEG, or of the reader's sound */
  int sound_stream;               /* of the reader */
  gint n_videos, n_sounds;        /* atomic: the pads that have appeared */
  guint video_track, sound_track; /* of RTSP, counted from 1; 0 for none */
  gint awaits_sdp;                /* atomic */
  RtpSync sync;
  gboolean has_no_times;
  gint64 started;   /* when the reader began, plus the waits for the receiver */
  gboolean is_fast; /* the reader gets frames at over twice their rate */
} Capture;

/* How far one video decoder is behind. */
typedef struct {
  const Job *job;
  gint64 min_lag; /* from a coded frame's timestamp to its decoding */
  gint64 last_coded, last_pts; /* the last frame's arrival and timestamp */
  gboolean is_skipping;
} Backlog;

/* A packet that cannot be decoded is skipped. */
static void
decode (Capture *self, const AVPacket *packet, AVRational rate)
{
  g_autoptr (AVFrame) frame = av_frame_alloc ();

  avcodec_send_packet (self->decoder, packet);
  while (avcodec_receive_frame (self->decoder, frame) >= 0)
    self->receiver->put (self->receiver->data, frame, rate);
}

static void
open_decoder (Capture *self, const AVCodecParameters *codec)
{
  self->decoder = new_decoder (NULL, codec);
  self->decoder->err_recognition = AV_EF_EXPLODE;
  avcodec_open2 (self->decoder, NULL, NULL);
}

/* Takes raw video, raw sound or MJPEG. FFmpeg decodes that, since GStreamer's
 * JPEG decoder ends the stream at a damaged frame. */
static GstFlowReturn
on_sample (GstAppSink *sink, Capture *self)
{
  g_autoptr (GstSample) sample = gst_app_sink_pull_sample (sink);
  g_autoptr (AVPacket) packet = av_packet_alloc ();
  g_autoptr (AVFrame) frame = NULL;
  AVRational rate = { 0, 1 };
  GstVideoInfo video;
  GstAudioInfo sound;

  if (!sample)
    return GST_FLOW_OK;

  GstBuffer *buffer = gst_sample_get_buffer (sample);
  const GstCaps *caps = gst_sample_get_caps (sample);
  const GstStructure *kind = gst_caps_get_structure (caps, 0);
  const GstClockTime time =
      gst_segment_to_running_time (gst_sample_get_segment (sample),
          GST_FORMAT_TIME, GST_BUFFER_PTS (buffer));
  const int size = (int) gst_buffer_get_size (buffer);
  if (gst_structure_has_name (kind, "video/x-raw")) {
    frame = frame_from_sample (sample, &video);
  } else if (gst_structure_has_name (kind, "image/jpeg")) {
    if (av_new_packet (packet, size) == 0)
      gst_buffer_extract (buffer, 0, packet->data, size);
  } else if (gst_audio_info_from_caps (&sound, caps) && size >= sound.bpf) {
    frame = new_sound (
        AV_SAMPLE_FMT_S16, sound.rate, sound.channels, size / sound.bpf);
    gst_buffer_extract (buffer, 0, frame->data[0], size - size % sound.bpf);
  }
  gst_structure_get_fraction (kind, "framerate", &rate.num, &rate.den);
  packet->pts = GST_CLOCK_TIME_IS_VALID (time) ? (gint64) time : AV_NOPTS_VALUE;
  if (frame) {
    frame->pts = packet->pts;
    self->receiver->put (self->receiver->data, frame, rate);
  } else if (packet->size > 0) {
    decode (self, packet, rate);
  }
  return GST_FLOW_OK;
}

/* The first announcement decides the number of channels in the outputs. */
static void
announce_sound (const Capture *self, int n_channels)
{
  g_atomic_int_compare_and_exchange (
      &self->receiver->n_channels, 0, MAX (n_channels, 1));
}

/* Links the first video stream and the first audio stream to sinks. */
static void
on_pad (GstElement *decoder, GstPad *pad, Capture *self)
{
  g_autoptr (GstCaps) caps =
      gst_pad_get_current_caps (pad) ?: gst_pad_query_caps (pad, NULL);
  const GstStructure *kind = gst_caps_get_structure (caps, 0);
  const gboolean is_sound = gst_structure_has_name (kind, "audio/x-raw"),
                 is_raw = gst_structure_has_name (kind, "video/x-raw");
  int n_channels = 2;

  if (g_atomic_int_add (is_sound ? &self->n_sounds : &self->n_videos, 1) > 0)
    return;
  if (is_sound && gst_structure_get_int (kind, "channels", &n_channels))
    announce_sound (self, n_channels);

  GstElement *bin = gst_parse_bin_from_description (is_sound
          ? "audioconvert ! " SINK
            " caps=audio/x-raw,format=S16LE,layout=interleaved,channels=[1,2]"
          : is_raw ? "videoconvert dither=none ! " SINK
                   : SINK,
      TRUE, NULL);
  g_autoptr (GstElement) sink = gst_bin_get_by_name (GST_BIN (bin), "sink");
  g_autoptr (GstCaps) shared = shared_caps ();
  if (is_raw)
    gst_app_sink_set_caps (GST_APP_SINK (sink), shared);
  g_signal_connect (sink, "new-sample", G_CALLBACK (on_sample), self);
  gst_bin_add (GST_BIN (self->pipeline), bin);
  /* The pipeline passes through PAUSED while its decoders start. Taking its
   * state from there would race with its return to PLAYING. */
  gst_element_set_state (bin, GST_STATE_PLAYING);
  gst_pad_link (pad, bin->sinkpads->data);
}

/* Selects the first video track and the first audio track, also when they are
 * offered again for TCP. Sound is announced from the SDP, since its packets may
 * come late or never. */
static gboolean
on_rtsp_track (GstElement *source, guint number, GstCaps *caps, Capture *self)
{
  const GstStructure *track = gst_caps_get_structure (caps, 0);
  const char *media = gst_structure_get_string (track, "media");
  const char *channels = gst_structure_get_string (track, "encoding-params");
  const gboolean is_sound = g_strcmp0 (media, "audio") == 0;
  guint *selected = is_sound ? &self->sound_track : &self->video_track;

  g_atomic_int_set (&self->awaits_sdp, FALSE);
  if (!*selected && (is_sound || g_strcmp0 (media, "video") == 0))
    *selected = number + 1;
  if (is_sound)
    announce_sound (self, g_strcmp0 (channels, "1") > 0 ? 2 : 1);
  self->sync.has_sound |= is_sound;
  return *selected == number + 1;
}

/* Drops coded frames up to a key frame while the decoder is too far behind. The
 * minimum lag may rise by 0.1%, since a camera's clock drifts. It is
 * measured anew when the timestamps step back by more than B-frames explain. */
static GstPadProbeReturn
skip_backlog (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Backlog *self = data;
  const gint64 pts = (gint64) GST_BUFFER_PTS (info->data);
  const gint64 now = monotonic_time (), lag = now - pts;

  if (!GST_BUFFER_PTS_IS_VALID (info->data))
    return GST_PAD_PROBE_OK;
  self->min_lag = self->last_coded && pts > self->last_pts - SECOND
      ? MIN (lag, self->min_lag + (now - self->last_coded) / 1000)
      : lag;
  self->last_coded = now;
  self->last_pts = pts;
  self->is_skipping = lag > self->min_lag + MAX_BACKLOG ||
      (self->is_skipping &&
          GST_BUFFER_FLAG_IS_SET (info->data, GST_BUFFER_FLAG_DELTA_UNIT));
  if (self->is_skipping)
    job_warn (self->job, TOO_SLOW);
  return self->is_skipping ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

static void
on_element (
    GstBin *pipeline, GstBin *parent, GstElement *element, Capture *self)
{
  if (g_str_equal (G_OBJECT_TYPE_NAME (element), "GstRTSPSrc")) {
    /* After the timeout, in microseconds, it changes from UDP to TCP. */
    g_object_set (
        element, "latency", 200, "timeout", (guint64) 2 * G_USEC_PER_SEC, NULL);
    g_signal_connect (
        element, "select-stream", G_CALLBACK (on_rtsp_track), self);
    g_atomic_int_set (&self->awaits_sdp, TRUE);
    rtp_sync_attach (&self->sync, element);
  } else if (GST_IS_VIDEO_DECODER (element)) {
    gst_video_decoder_set_max_errors (GST_VIDEO_DECODER (element), -1);
    gst_pad_add_probe (GST_VIDEO_DECODER_SINK_PAD (element),
        GST_PAD_PROBE_TYPE_BUFFER, skip_backlog,
        g_memdup2 (&(Backlog){ self->job }, sizeof (Backlog)), g_free);
  }
}

static gboolean
choose_mode (Capture *self, GError **error)
{
  g_autoptr (GstElement) camera =
      gst_bin_get_by_name (GST_BIN (self->pipeline), "camera");

  g_object_set (camera, "device", self->job->input, NULL);
  /* If it cannot be opened, the bus says why. */
  if (gst_element_set_state (camera, GST_STATE_READY) ==
      GST_STATE_CHANGE_FAILURE)
    return TRUE;

  g_autoptr (GstCaps) offers = gst_pad_query_caps (camera->srcpads->data, NULL);
  g_autoptr (GstCaps) mode =
      camera_choose_mode (self->job->options, offers, error);
  gst_child_proxy_set (
      GST_CHILD_PROXY (self->pipeline), "mode::caps", mode, NULL);
  return mode != NULL;
}

static void
report_error (Capture *self, GstMessage *message, GError **error)
{
  g_autoptr (GError) cause = NULL;

  gst_message_parse_error (message, &cause, NULL);
  const int code = cause->domain == GST_RESOURCE_ERROR &&
          is_uri (self->job->input) && g_atomic_int_get (&self->n_videos) == 0
      ? cause->code
      : 0;
  if (code == GST_RESOURCE_ERROR_NOT_AUTHORIZED)
    fail (error, UNAUTHORIZED);
  else if (code == GST_RESOURCE_ERROR_NOT_FOUND)
    fail (error, "the address is wrong: the server has no such stream");
  else if (code == GST_RESOURCE_ERROR_OPEN_READ_WRITE)
    fail (error, "the address cannot be opened: no server answers there");
  else
    fail (error, "%s", cause->message);
}

static gboolean
run_pipeline (const Job *job, Receiver *receiver, GError **error)
{
  const gboolean is_device = !is_uri (job->input);
  g_autofree gchar *uri = add_credentials (job->input);
  g_autoptr (GstCaps) decoded =
      gst_caps_from_string ("video/x-raw; audio/x-raw; image/jpeg");
  g_autoptr (GstElement) pipeline =
      gst_object_ref_sink (gst_pipeline_new (NULL));
  GstElement *source = gst_parse_bin_from_description_full (is_device
          ? "v4l2src name=camera ! capsfilter name=mode ! decodebin "
            "name=decoder"
          : "uridecodebin name=decoder",
      FALSE, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);
  Capture self = { job, receiver, source };
  const gint64 started = monotonic_time ();
  gint64 duration = 0;

  if (!source)
    return FALSE;
  gst_bin_add (GST_BIN (pipeline), source);
  open_decoder (&self,
      &(AVCodecParameters){ .codec_id = AV_CODEC_ID_MJPEG, .format = -1 });

  g_autoptr (GstElement) decoder =
      gst_bin_get_by_name (GST_BIN (source), "decoder");
  g_object_set (decoder, "caps", decoded, is_device ? NULL : "uri", uri, NULL);
  g_signal_connect (decoder, "pad-added", G_CALLBACK (on_pad), &self);
  g_signal_connect (
      pipeline, "deep-element-added", G_CALLBACK (on_element), &self);
  if (!is_device || choose_mode (&self, error))
    gst_element_set_state (pipeline, GST_STATE_PLAYING);
  while (!*error && duration <= 0 && !receiver->should_stop (receiver->data)) {
    g_autoptr (GstMessage) message =
        gst_bus_timed_pop_filtered (GST_ELEMENT_BUS (pipeline), GST_SECOND / 20,
            GST_MESSAGE_ERROR | GST_MESSAGE_EOS);

    if (message && GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR)
      report_error (&self, message, error);
    else if (message &&
        !(gst_element_query_duration (pipeline, GST_FORMAT_TIME, &duration) &&
            duration > 0))
      fail (error, "the stream has ended");
    else if (receiver->answer_timeout > 0 &&
        g_atomic_int_get (&self.awaits_sdp) &&
        monotonic_time () - started > receiver->answer_timeout)
      fail (error, UNANSWERED);
  }
  gst_element_set_state (pipeline, GST_STATE_NULL);
  avcodec_free_context (&self.decoder);
  return duration > 0;
}

static gboolean
put_frame (gpointer data, AVFrame *frame, AVRational rate, GError **error)
{
  Capture *self = data;

  if (self->has_no_times)
    frame->pts = AV_NOPTS_VALUE;
  /* A camera's frames pile up while a slow receiver waits, and then seem fast.
   * So a stream that is slow at any time after probing stays so. */
  self->is_fast = (self->is_fast || frame->pts < PROBE_DURATION) &&
      frame->pts > 2 * (monotonic_time () - self->started);
  self->started -= monotonic_time ();
  self->receiver->put (self->receiver->data, frame, rate);
  self->started += monotonic_time ();
  return TRUE;
}

static gboolean
put_packet (gpointer data, AVPacket *packet, GError **error)
{
  Capture *self = data;

  if (packet->stream_index == self->sound_stream)
    decode (self, packet, (AVRational){ 0, 1 });
  return TRUE;
}

/* Only the first connection can prove to be a file: it ends cleanly, and came
 * much faster than real time. */
static gboolean
run_reader (
    Reader *reader, gboolean is_first, Receiver *receiver, GError **error)
{
  const char *format = reader->demuxer->iformat->name;
  Capture self = { reader->job, receiver,
    .sound_stream = reader_find_stream (reader, AVMEDIA_TYPE_AUDIO),
    .has_no_times = is_one_of (format, "mpjpeg,jpeg_pipe") ||
        reader->demuxer->iformat->flags & AVFMT_NOTIMESTAMPS,
    .started = reader->opened };

  /* A finished HLS stream would be recorded again from its start. */
  if (!reader_is_live (reader))
    return fail (error, "the stream has ended");
  if (self.sound_stream >= 0) {
    open_decoder (&self, reader->demuxer->streams[self.sound_stream]->codecpar);
    announce_sound (&self, self.decoder->ch_layout.nb_channels);
  }
  reader_run (reader, put_frame, put_packet, &self, error);
  avcodec_free_context (&self.decoder);
  if (*error || receiver->should_stop (receiver->data))
    return FALSE;
  return (is_first && self.is_fast) || fail (error, "the stream has ended");
}

gboolean
capture_run (const Job *job, Reader *opened, Receiver *receiver, GError **error)
{
  const AVIOInterruptCB stop = { receiver->should_stop, receiver->data };

  if (!is_http (job->input))
    return run_pipeline (job, receiver, error);

  g_autoptr (Reader) reader = opened
      ? opened
      : reader_open (job, &stop, receiver->answer_timeout, error);
  if (reader)
    reader->stop = stop;
  return reader && run_reader (reader, opened != NULL, receiver, error);
}
