/* Demuxes and decodes with libavformat and libavcodec, selects the excerpt of
 * --start and --duration, and detects damage. It reads videos, HTTP cameras and
 * the pictures that libvips cannot load, for route.c, capture.c and picture.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "reader.h"

#include <libavcodec/bsf.h>

/* The header fields that mark lossless H.264, H.265 and AV1, as FFmpeg's
 * trace_headers logs them. */
#define LOSSLESS_FIELDS \
  "(transform_bypass|transquant_bypass_enabled)_flag +1 =|base_q_idx +0+ ="

/* The size of a frame that FFmpeg has found too large. */
static _Thread_local int refused_width, refused_height;
/* The log of trace_headers, while it runs. */
static _Thread_local GString *header_trace;

/* Only FFmpeg's log gives the size of a refused frame and the trace of the
 * headers, and tells that Matroska's demuxer has skipped data, or that one of a
 * decoder's threads has concealed damage. */
static void
on_log (void *context, int level, const char *format, va_list arguments)
{
  const AVFormatContext *demuxer = context;
  const AVCodecContext *decoder = context;

  if (context && decoder->av_class == avcodec_get_class () && decoder->opaque &&
      (g_str_has_prefix (format, "concealing") ||
          strstr (format, "CRC mismatch")))
    g_atomic_int_set (&((Reader *) decoder->opaque)->is_concealed, TRUE);
  if (header_trace) {
    g_string_append_vprintf (header_trace, format, arguments);
  } else if (g_str_has_prefix (format, "Picture size %ux%u")) {
    refused_width = va_arg (arguments, int);
    refused_height = va_arg (arguments, int);
  } else if (level <= AV_LOG_ERROR && context &&
      demuxer->av_class == avformat_get_class () && demuxer->opaque) {
    Reader *self = demuxer->opaque;

    g_free (self->demuxer_error);
    self->demuxer_error = g_strchomp (g_strdup_vprintf (format, arguments));
  }
}

void
reader_catch_log (void)
{
  av_log_set_callback (on_log);
}

static gboolean
is_unanswered (const Reader *self)
{
  return self->answer_timeout > 0 && !(self->file && self->file->bytes_read) &&
      monotonic_time () - self->opened > self->answer_timeout;
}

static int
should_stop (void *data)
{
  const AVIOInterruptCB *stop = &((Reader *) data)->stop;

  return is_unanswered (data) ||
      (stop->callback ? stop->callback (stop->opaque)
                      : count_interrupts () > 0);
}

static gboolean
open_demuxer (Reader *self, const char *location, GError **error)
{
  const AVIOInterruptCB stop = { should_stop, self };
  const gboolean is_remote = is_uri (location);
  g_autofree gchar *url = is_standard_stream (location)
      ? g_strdup ("pipe:0")
      : g_strconcat (is_remote ? "" : "file:", location, NULL);
  g_autoptr (AVDictionary) options = NULL;

  av_dict_set_int (&options, "rw_timeout",
      is_remote ? (gint64) (self->job->options->timeout * AV_TIME_BASE) : 0, 0);
  av_dict_set (&options, "tls_verify", "1", 0);
  refused_width = refused_height = 0;
  int status = avio_open2 (&self->file, url, AVIO_FLAG_READ, &stop, &options);
  if (status >= 0) {
    g_autofree gchar *name =
        g_strconcat ("input.", extension_of (location), NULL);
    uint8_t *type = NULL;

    av_opt_get (self->file, "mime_type", AV_OPT_SEARCH_CHILDREN, &type);
    const gboolean is_multipart =
        type && g_str_has_prefix ((char *) type, "multipart/");
    av_free (type);
    self->demuxer = avformat_alloc_context ();
    self->demuxer->pb = self->file;
    self->demuxer->opaque = self;
    self->demuxer->interrupt_callback = stop;
    /* The file is open already, so this governs only what it refers to. */
    av_dict_set (&options, "protocol_whitelist",
        is_remote ? "http,https,tcp,tls,crypto" : "none", 0);
    av_dict_set (&options, "export_xmp", "1", 0);
    av_dict_set (&options, "scan_all_pmts", "1", 0);
    av_dict_set (&options, "analyzeduration", is_multipart ? "1" : NULL, 0);
    av_dict_set (&options, "fpsprobesize", is_multipart ? "0" : NULL, 0);
    status = avformat_open_input (&self->demuxer, is_remote ? url : name,
        is_multipart ? av_find_input_format ("mpjpeg") : NULL, &options);
  }
  if (status >= 0) {
    g_clear_pointer (&self->demuxer_error, g_free);
    status = avformat_find_stream_info (self->demuxer, NULL);
  }
  if (!check_frame_size (refused_width, refused_height, error))
    return FALSE;
  if (status >= 0)
    return TRUE;
  if (status == AVERROR_HTTP_UNAUTHORIZED || status == AVERROR_HTTP_FORBIDDEN)
    fail (error, UNAUTHORIZED);
  else if (status == AVERROR (ETIMEDOUT))
    fail (error, TIMED_OUT, self->job->options->timeout);
  else if (is_unanswered (self))
    fail (error, UNANSWERED);
  else if (!self->file)
    fail (error, "%s%s", is_remote ? "the address cannot be opened: " : "",
        av_err2str (status));
  else
    fail (error,
        "it is damaged, refers to other files, or is of no known type%s%s",
        self->demuxer_error ? ": " : "",
        self->demuxer_error ? self->demuxer_error : "");
  return FALSE;
}

static gboolean
open_decoder (Reader *self, GError **error)
{
  for (guint i = 0; i < self->demuxer->nb_streams && !self->video; i++) {
    AVStream *stream = self->demuxer->streams[i];

    if (stream->codecpar->codec_type == AVMEDIA_TYPE_VIDEO &&
        !(stream->disposition & AV_DISPOSITION_ATTACHED_PIC))
      self->video = stream;
  }
  if (!self->video)
    return fail (error, "it has no video");

  const AVCodecParameters *codec = self->video->codecpar;
  const AVCodecDescriptor *described = avcodec_descriptor_get (codec->codec_id);
  /* Only libvpx decodes the alpha channel of WebM. */
  const AVCodec *with_alpha = find_tag (self->video->metadata, "alpha_mode") &&
          codec_is (codec->codec_id, "vp8,vp9")
      ? avcodec_find_decoder_by_name (
            codec->codec_id == AV_CODEC_ID_VP8 ? "libvpx" : "libvpx-vp9")
      : NULL;
  self->decoder = new_decoder (with_alpha, codec);
  self->decoder->thread_count = reader_is_live (self) ? 1 : 0;
  /* With frame threads, FFmpeg 5.1 can abort on damaged MPEG-4 Part 2. */
  if (codec->codec_id == AV_CODEC_ID_MPEG4)
    self->decoder->thread_type = FF_THREAD_SLICE;
  self->decoder->opaque = self;
  /* A strict H.264 decoder refuses a stream that was cut at an open GOP. */
  self->decoder->err_recognition = AV_EF_CRCCHECK |
      (codec->codec_id == AV_CODEC_ID_H264 ? 0 : AV_EF_EXPLODE);
  self->is_lossless = described && !(described->props & AV_CODEC_PROP_LOSSY) &&
      described->props & AV_CODEC_PROP_LOSSLESS &&
      codec->codec_id != AV_CODEC_ID_GIF;
  self->rate = av_guess_frame_rate (self->demuxer, self->video, NULL);
  if (self->rate.num <= 0 || self->rate.den <= 0 || av_q2d (self->rate) >= 1000)
    self->rate = self->video->avg_frame_rate.num > 0
        ? self->video->avg_frame_rate
        : (AVRational){ 25, 1 };
  return check_frame_size (codec->width, codec->height, error) &&
      (avcodec_open2 (self->decoder, NULL, NULL) >= 0 ||
          fail (error, "FFmpeg cannot decode its video, which is %s",
              avcodec_get_name (codec->codec_id)));
}

Reader *
reader_open (const Job *job, const AVIOInterruptCB *stop, gint64 answer_timeout,
    GError **error)
{
  g_autofree gchar *location = add_credentials (job->input);
  g_autoptr (Reader) self = g_new (Reader, 1);

  *self = (Reader){ .job = job,
    .stop = stop ? *stop : (AVIOInterruptCB){ 0 },
    .opened = monotonic_time (),
    .answer_timeout = answer_timeout,
    .limit = G_MAXINT64 / 2,
    .last_time = G_MININT64,
    .timelines = g_array_new (FALSE, FALSE, sizeof (Timeline)) };
  if (!open_demuxer (self, location, error) || !open_decoder (self, error))
    return NULL;
  for (guint i = 0; i < self->demuxer->nb_streams; i++) {
    const AVStream *stream = self->demuxer->streams[i];
    const gint64 start =
        av_rescale_q (stream->start_time, stream->time_base, NANOSECONDS);

    /* The demuxer's own start is rounded to microseconds. */
    if (stream->start_time != AV_NOPTS_VALUE &&
        av_rescale (start, 1, 1000) == self->demuxer->start_time)
      self->origin = start;
  }
  if (!reader_is_live (self)) {
    self->origin += job->options->offset;
    self->next_time = -job->options->offset;
    self->limit = job->options->limit;
  }
  self->shift = -self->origin;
  return g_steal_pointer (&self);
}

gboolean
reader_is_live (const Reader *self)
{
  return is_uri (self->job->input) && self->demuxer->duration <= 0 &&
      (avio_size (self->file) <= 0 ||
          is_one_of (self->demuxer->iformat->name, "hls,dash,mpjpeg"));
}

gboolean
reader_is_picture (const Reader *self)
{
  const char *name = self->demuxer->iformat->name;

  return g_str_has_suffix (name, "_pipe") || is_one_of (name, "image2,ico");
}

int
reader_find_stream (const Reader *self, enum AVMediaType type)
{
  return av_find_best_stream (self->demuxer, type, -1, -1, NULL, 0);
}

/* The decoders of these codecs do not report lossless coding, so the headers in
 * the extradata and in a key frame's @packet are parsed. */
static gboolean
has_lossless_headers (const AVStream *video, const AVPacket *packet)
{
  g_autoptr (GString) trace = header_trace = g_string_new ("");
  g_autoptr (AVPacket) copy = av_packet_clone (packet);
  AVBSFContext *parser = NULL;

  if (codec_is (video->codecpar->codec_id, "h264,hevc,av1") &&
      av_bsf_list_parse_str ("trace_headers", &parser) >= 0 &&
      avcodec_parameters_copy (parser->par_in, video->codecpar) >= 0 &&
      av_bsf_init (parser) >= 0 && av_bsf_send_packet (parser, copy) >= 0)
    av_bsf_receive_packet (parser, copy);
  av_bsf_free (&parser);
  header_trace = NULL;
  return g_regex_match_simple (LOSSLESS_FIELDS, trace->str, G_REGEX_RAW, 0);
}

/* Other demuxers log errors that lose no data. */
static gboolean
has_skipped_data (const Reader *self)
{
  return self->demuxer_error &&
      g_str_has_prefix (self->demuxer->iformat->name, "matroska");
}

/* A stream that does not begin with a key frame starts with errors. */
static gboolean
tolerate_damage (const Reader *self, GError **error)
{
  const gboolean may_start_badly =
      (self->demuxer->iformat->flags &
          (AVFMT_TS_DISCONT | AVFMT_NOTIMESTAMPS)) != 0;

  return self->job->is_live || self->is_past_limit || self->next_time < 0 ||
      (may_start_badly && self->n_frames == 0) ||
      fail (error, "it is truncated or damaged after %.1f seconds",
          MAX ((double) self->next_time / SECOND + self->job->options->start,
              0));
}

/* A frame whose timestamp is missing or does not increase is placed after the
 * last frame. If it is less than a frame behind, it goes half a frame after, so
 * that later frames keep their timestamps. */
static gint64
repair_time (const Reader *self, gint64 time)
{
  if (time > self->last_time)
    return time;
  return time != AV_NOPTS_VALUE &&
          self->last_time - time < self->next_time - self->last_time
      ? (self->last_time + self->next_time) / 2
      : self->next_time;
}

static gboolean
decode (Reader *self, const AVPacket *packet, FrameFunc emit, gpointer data,
    GError **error)
{
  g_autoptr (AVFrame) frame = av_frame_alloc ();
  int status = avcodec_send_packet (self->decoder, packet);

  if (self->n_frames == 0 && packet && packet->flags & AV_PKT_FLAG_KEY)
    self->is_lossless |= has_lossless_headers (self->video, packet);
  if (status < 0 && !tolerate_damage (self, error))
    return FALSE;
  while (!self->is_past_limit &&
      (status = avcodec_receive_frame (self->decoder, frame)) !=
          AVERROR (EAGAIN) &&
      status != AVERROR_EOF) {
    const gboolean is_damaged =
        g_atomic_int_compare_and_exchange (&self->is_concealed, TRUE, FALSE) ||
        status < 0 || frame->decode_error_flags ||
        frame->flags & AV_FRAME_FLAG_CORRUPT;

    if (is_damaged && !tolerate_damage (self, error))
      return FALSE;
    if (status < 0)
      continue;
    if (self->n_frames++ == 0 && IS_LOSSLESS (self->decoder, frame))
      self->is_lossless = TRUE;
    /* AVI has decoding times only, which run ahead by the decoder's delay. */
    if (frame->best_effort_timestamp != AV_NOPTS_VALUE &&
        is_one_of (self->demuxer->iformat->name, "avi"))
      frame->best_effort_timestamp -=
          self->video->codecpar->video_delay * frame_period (self->rate);
    frame->pts = repair_time (self, frame->best_effort_timestamp);
    if (FRAME_DURATION (frame) <= 0)
      FRAME_DURATION (frame) = frame_period (self->rate);
    frame->sample_aspect_ratio =
        av_guess_sample_aspect_ratio (self->demuxer, self->video, frame);
    self->last_time = frame->pts;
    self->next_time = frame->pts + FRAME_DURATION (frame);
    self->is_past_limit = frame->pts >= self->limit - (gint64) GST_USECOND;
    if (self->is_past_limit ||
        (frame->pts < -(gint64) GST_USECOND && self->job->options->start > 0))
      continue;
    frame->pts = MAX (frame->pts, 0);
    if (!emit (data, frame, self->rate, error))
      return FALSE;
  }
  return TRUE;
}

/* Removes the timestamp discontinuities of concatenated MPEG streams. The first
 * stream to jump back continues from its own end, and the others get the same
 * shift. It returns FALSE if data is lost. A transport stream flags both a join
 * and a loss as corrupt, but only a loss leaves a short gap in the times. */
static gboolean
shift_times (Reader *self, AVPacket *packet)
{
  const AVStream *stream = self->demuxer->streams[packet->stream_index];
  const Timeline fresh = { self->shift, AV_NOPTS_VALUE };
  const gboolean may_jump = self->demuxer->iformat->flags & AVFMT_TS_DISCONT;
  const gboolean is_flagged = packet->flags & AV_PKT_FLAG_CORRUPT;
  gboolean is_intact =
      !is_flagged || is_one_of (self->demuxer->iformat->name, "mpegts,hls");

  while (self->timelines->len < self->demuxer->nb_streams)
    g_array_append_val (self->timelines, fresh);

  Timeline *line =
      &g_array_index (self->timelines, Timeline, packet->stream_index);
  av_packet_rescale_ts (packet, stream->time_base, NANOSECONDS);
  packet->time_base = NANOSECONDS;
  line->packets_to_check = is_flagged ? 3 : MAX (line->packets_to_check - 1, 0);
  if (packet->dts != AV_NOPTS_VALUE) {
    const gint64 gap = line->next == AV_NOPTS_VALUE
        ? 0
        : packet->dts + line->shift - line->next;

    is_intact &= !line->packets_to_check || packet->duration == 0 ||
        gap < packet->duration / 2 || gap > 10 * SECOND;
    if (may_jump && gap < -SECOND / 2) {
      if (line->shift == self->shift)
        self->shift = line->next - packet->dts;
      line->shift = self->shift;
    }
    packet->dts += line->shift;
    line->next = packet->dts + packet->duration;
  }
  if (packet->pts != AV_NOPTS_VALUE)
    packet->pts += line->shift;
  self->end =
      MAX (self->end, MAX (packet->pts, packet->dts) + packet->duration);
  return is_intact;
}

/* Tells whether a packet that is copied lies in the excerpt, and cuts a
 * subtitle to fit. */
static gboolean
is_in_excerpt (const Reader *self, AVPacket *packet)
{
  const AVStream *stream = self->demuxer->streams[packet->stream_index];
  const gint64 time = packet->pts == AV_NOPTS_VALUE ? packet->dts : packet->pts;

  if (stream->codecpar->codec_type == AVMEDIA_TYPE_SUBTITLE &&
      time != AV_NOPTS_VALUE && time + packet->duration > 0) {
    packet->pts = packet->dts = MAX (time, 0);
    packet->duration = MIN (time + packet->duration, self->limit) - packet->pts;
    return time < self->limit;
  }
  return time < self->limit && (time >= 0 || self->job->options->start == 0);
}

/* MPEG streams have no index, and a subtitle may start before the excerpt. */
static void
seek_to_excerpt (Reader *self)
{
  const int flags = self->demuxer->iformat->flags;
  const gboolean needs_margin = flags & AVFMT_TS_DISCONT ||
      reader_find_stream (self, AVMEDIA_TYPE_SUBTITLE) >= 0;
  const double margin = needs_margin ? 15 : 1;
  const gint64 time = self->origin / 1000 - (gint64) (margin * AV_TIME_BASE);

  /* If it fails, the frames before the excerpt are decoded and dropped. */
  if (self->job->options->start > margin && self->file->seekable &&
      !(flags & AVFMT_NOTIMESTAMPS))
    avformat_seek_file (self->demuxer, -1, G_MININT64, time, time, 0);
}

static gboolean
check_complete (const Reader *self, int status, GError **error)
{
  const AVFormatContext *demuxer = self->demuxer;
  const double stated = (double) demuxer->duration / AV_TIME_BASE;
  const double reached = (double) (self->end + self->origin) / SECOND;

  if (status == AVERROR (ETIMEDOUT) || self->file->error == AVERROR (ETIMEDOUT))
    return fail (error, TIMED_OUT, self->job->options->timeout);
  if (status == AVERROR_EOF && self->file->error < 0)
    status = self->file->error;
  /* FFmpeg reports the end of an HTTP body of unknown length as an error. */
  if (status == AVERROR (EIO) && is_uri (self->job->input) &&
      avio_size (self->file) <= 0)
    status = AVERROR_EOF;
  if (status != AVERROR_EOF || has_skipped_data (self))
    return fail (error, "it is truncated or damaged: %s",
        self->demuxer_error ? self->demuxer_error : av_err2str (status));
  if (is_one_of (demuxer->iformat->name, "yuv4mpegpipe") &&
      self->end_offset > 0 && avio_tell (self->file) > self->end_offset)
    return fail (error, "it is truncated in the middle of a frame");
  /* MP4 has an index of all packets, and its duration counts chapters too. */
  if (demuxer->duration_estimation_method == AVFMT_DURATION_FROM_STREAM &&
      !g_str_has_prefix (demuxer->iformat->name, "mov") &&
      stated > 1.02 * reached + 0.5 + 1 / av_q2d (self->rate))
    return fail (error, "it is truncated: it ends at %.1f of its %.1f seconds",
        reached, stated);
  return TRUE;
}

gboolean
reader_run (Reader *self, FrameFunc on_frame, PacketFunc on_packet,
    gpointer data, GError **error)
{
  g_autoptr (AVPacket) packet = av_packet_alloc ();
  int status = 0;

  seek_to_excerpt (self);
  /* Other streams may lie somewhat behind the video in the file. */
  while (!*error &&
      !(self->is_past_limit && self->end > self->limit + 2 * SECOND) &&
      !should_stop (self)) {
    av_packet_unref (packet);
    status = av_read_frame (self->demuxer, packet);
    if (status < 0 || should_stop (self))
      break;
    self->end_offset = packet->pos + packet->size;
    if (!shift_times (self, packet) && !tolerate_damage (self, error))
      break;
    if (packet->stream_index != self->video->index) {
      if (on_packet && is_in_excerpt (self, packet))
        on_packet (data, packet, error);
    } else if (!self->is_past_limit && packet->size > 0) {
      decode (self, packet, on_frame, data, error);
    }
  }
  if (!*error && !self->is_past_limit &&
      decode (self, NULL, on_frame, data, error) && !self->is_past_limit &&
      !should_stop (self))
    check_complete (self, status, error);
  return !*error;
}

void
reader_free (Reader *self)
{
  avcodec_free_context (&self->decoder);
  avformat_close_input (&self->demuxer);
  avio_closep (&self->file);
  g_array_unref (self->timelines);
  g_free (self->demuxer_error);
  g_free (self);
}
