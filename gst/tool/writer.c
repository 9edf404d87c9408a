/* Muxes the filtered video and all other streams with libavformat, for the
 * renderer. A recording of a live source differs from a file in that it plays
 * wherever it is cut off, and may be split into segments.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "writer.h"

#include "metadata.h"
#include "output.h"
#include "transcoder.h"

/* A recording has a key frame this often. */
#define KEY_INTERVAL (2 * SECOND)
/* A segment's sound may reach this far beyond either of its ends. The rest of
 * an outage between two segments is in neither. */
#define SOUND_MARGIN SECOND

typedef struct {
  Writer *writer;
  const AVStream *source; /* NULL if there is no reader */
  Transcoder *transcoder; /* NULL if packets are copied */
  gboolean is_written;
  AVStream *stream; /* in the present file */
  gint64 last_dts;
} Track;

struct Writer {
  const Job *job;
  const Reader *reader;
  Container *container;
  Encoder encoder;
  Track *tracks; /* in the order of the reader's streams */
  int n_tracks, video;
  GQueue early; /* packets that came before the first frame of their file */
  AVFormatContext *muxer;
  Output output;
  gint64 file_start; /* the time at which the present segment starts */
  gint64 next_segment, next_key;
  gboolean splits;    /* the next key frame starts a segment */
  gboolean has_sound; /* live sound has come, whether or not it is written */
  gboolean is_broken; /* a write has failed */
};

static gboolean
is_cover (const AVStream *stream)
{
  return stream && stream->disposition & AV_DISPOSITION_ATTACHED_PIC;
}

/* The transport stream of Blu-ray and AVCHD has codecs of its own, and lacks
 * those of broadcasts. */
static gboolean
is_bluray (const Writer *self)
{
  gboolean fits = self->reader && is_one_of (self->container->name, "mpegts") &&
      is_one_of (extension_of (self->job->output), "m2ts,mts");

  for (int i = 0; i < self->n_tracks && fits; i++)
    fits = codec_is (self->reader->demuxer->streams[i]->codecpar->codec_id,
        "h264,hevc,mpeg2video,"
        "ac3,eac3,dts,truehd,pcm_bluray,hdmv_pgs_subtitle");
  return fits;
}

static gboolean
check_write (Writer *self, int status, GError **error)
{
  const int io_status = self->output.io->error;

  self->is_broken |= status < 0 || io_status < 0;
  return output_check_write (&self->output, io_status, error) &&
      (status >= 0 ||
          fail (error, "its streams cannot be written as %s: %s",
              self->container->name, av_err2str (status)));
}

static gint64
packet_time (const AVPacket *packet)
{
  return av_rescale_q (packet->pts, packet->time_base, NANOSECONDS);
}

static gboolean
write_packet (gpointer data, AVPacket *packet, GError **error)
{
  Track *track = data;
  Writer *self = track->writer;
  const gboolean is_for_next_segment = self->next_segment > 0 &&
      track->transcoder &&
      (self->early.length > 0 ||
          packet_time (packet) >= self->next_segment + SOUND_MARGIN);

  if (!self->muxer || is_for_next_segment) {
    packet->stream_index = (int) (track - self->tracks);
    g_queue_push_tail (&self->early, av_packet_clone (packet));
    return TRUE;
  }

  const gint64 start =
      av_rescale_q (self->file_start, NANOSECONDS, track->stream->time_base);
  const gint64 earliest =
      track->last_dts + !(self->container->flags & AVFMT_TS_NONSTRICT);
  av_packet_rescale_ts (packet, packet->time_base, track->stream->time_base);
  packet->time_base = track->stream->time_base;
  packet->stream_index = track->stream->index;
  packet->pos = -1;
  if (packet->dts == AV_NOPTS_VALUE)
    packet->dts =
        packet->pts == AV_NOPTS_VALUE ? MAX (earliest, 0) : packet->pts;
  /* Muxers refuse a DTS that decreases, or that is after the PTS. */
  packet->dts = track->last_dts = MAX (packet->dts - start, earliest);
  packet->pts = packet->pts == AV_NOPTS_VALUE
      ? packet->dts
      : MAX (packet->pts - start, packet->dts);
  return check_write (
      self, av_interleaved_write_frame (self->muxer, packet), error);
}

/* Decides whether a stream of the input is copied, converted or left out. */
static void
plan_track (Writer *self, Track *track)
{
  const AVStream *source = track->source;
  const AVCodecParameters *codec = source->codecpar;
  const char *kind = is_cover (source)
      ? "cover art"
      : av_get_media_type_string (codec->codec_type);

  /* The muxer rebuilds these tracks from the timecode tag and the chapters. */
  if (codec->codec_type == AVMEDIA_TYPE_DATA &&
      (codec->codec_tag == MKTAG ('t', 'm', 'c', 'd') ||
          codec->codec_id == AV_CODEC_ID_DVD_NAV ||
          (codec->codec_tag == MKTAG ('t', 'e', 'x', 't') &&
              self->reader->demuxer->nb_chapters > 0)))
    return;
  if (is_bluray (self))
    track->is_written = TRUE;
  else if (is_cover (source))
    track->is_written = is_one_of (self->container->name, "matroska") ||
        (is_one_of (self->container->name, "mp4,ipod") &&
            codec_is (codec->codec_id, "mjpeg,png,bmp"));
  else if (codec->codec_type != AVMEDIA_TYPE_AUDIO || codec->sample_rate > 0)
    track->is_written =
        container_holds (self->container, codec, source->time_base) &&
        !(codec->codec_type == AVMEDIA_TYPE_VIDEO &&
            self->container->audio_codec == AV_CODEC_ID_NONE);
  if (track->is_written && is_cover (source) &&
      container_is_mp4 (self->container)) {
    g_autoptr (AVPacket) cover = av_packet_clone (&source->attached_pic);

    cover->time_base = NANOSECONDS;
    write_packet (track, cover, NULL);
  }
  if (track->is_written)
    return;
  track->transcoder =
      transcoder_new (self->container, codec, write_packet, track);
  track->is_written = track->transcoder != NULL;
  job_warn (self->job,
      "this container cannot hold stream %d (%s, %s), so it is %s%s",
      source->index, kind ? kind : "unknown",
      codec->codec_id ? avcodec_get_name (codec->codec_id)
                      : av_fourcc2str (codec->codec_tag),
      track->transcoder ? "re-encoded as " : "left out",
      track->transcoder
          ? avcodec_get_name (track->transcoder->encoder->codec_id)
          : "");
}

Writer *
writer_new (const Job *job, const Reader *reader, GError **error)
{
  Container *container = container_for (job, error);

  if (!container ||
      (job->options->segment == 0 && !output_check (job, job->output, error)))
    return NULL;

  Writer *self = g_new (Writer, 1);
  *self = (Writer){ .job = job,
    .reader = reader,
    .container = container,
    .output.job = job,
    .n_tracks = reader ? (int) reader->demuxer->nb_streams : 2,
    .video = reader ? reader->video->index : 0 };
  self->tracks = g_new0 (Track, self->n_tracks);
  for (int i = 0; i < self->n_tracks; i++) {
    self->tracks[i] =
        (Track){ self, reader ? reader->demuxer->streams[i] : NULL,
          .is_written = i == self->video };
    if (reader && i != self->video)
      plan_track (self, &self->tracks[i]);
  }
  return self;
}

/* Matroska has cover art as an attachment. */
static void
attach_cover (const AVStream *source, AVStream *stream)
{
  const AVCodecDescriptor *described =
      avcodec_descriptor_get (source->codecpar->codec_id);
  g_autofree gchar *name = g_strconcat ("cover.",
      described->id == AV_CODEC_ID_MJPEG ? "jpg" : described->name, NULL);

  stream->codecpar->codec_type = AVMEDIA_TYPE_ATTACHMENT;
  av_free (stream->codecpar->extradata);
  stream->codecpar->extradata = av_memdup (source->attached_pic.data,
      source->attached_pic.size + AV_INPUT_BUFFER_PADDING_SIZE);
  stream->codecpar->extradata_size = source->attached_pic.size;
  av_dict_set (&stream->metadata, "filename", name, 0);
  av_dict_set (&stream->metadata, "mimetype",
      described->mime_types ? described->mime_types[0]
                            : "application/octet-stream",
      0);
}

static void
add_stream (Writer *self, Track *track)
{
  const gboolean is_filtered = track == &self->tracks[self->video];
  const AVCodecContext *encoder = is_filtered ? self->encoder.context
      : track->transcoder                     ? track->transcoder->encoder
                                              : NULL;
  g_autoptr (AVCodecParameters) codec = avcodec_parameters_alloc ();

  if (encoder)
    avcodec_parameters_from_context (codec, encoder);
  else
    avcodec_parameters_copy (codec, track->source->codecpar);
  /* Apple's players take H.265 only under this tag. */
  if (is_filtered && codec->codec_id == AV_CODEC_ID_HEVC &&
      container_is_mp4 (self->container))
    codec->codec_tag = MKTAG ('h', 'v', 'c', '1');
  track->stream = container_add_stream (self->muxer, codec,
      encoder ? encoder->time_base : track->source->time_base);
  track->stream->avg_frame_rate =
      encoder ? encoder->framerate : track->source->avg_frame_rate;
  track->last_dts = G_MININT64 / 2;
  if (is_cover (track->source) && !container_is_mp4 (self->container))
    attach_cover (track->source, track->stream);
  if (track->source)
    metadata_copy_stream (
        self->reader, track->source, self->muxer, track->stream);
}

/* Segments are named by their start time, in UTC so that names always rise. */
static gchar *
name_segment (const char *output)
{
  g_autoptr (GDateTime) now = g_date_time_new_now_utc ();
  g_autofree gchar *time = g_date_time_format (now, "%Y%m%dT%H%M%SZ");
  const char *end =
      *extension_of (output) ? extension_of (output) - 1 : strchr (output, 0);
  const int stem = (int) (end - output);
  GString *name = g_string_new ("");

  g_string_printf (name, "%.*s-%s%s", stem, output, time, end);
  for (int i = 2; g_file_test (name->str, G_FILE_TEST_EXISTS); i++)
    g_string_printf (name, "%.*s-%s_%d%s", stem, output, time, i, end);
  return g_string_free (name, FALSE);
}

static gboolean
open_file (Writer *self, GError **error)
{
  const Job *job = self->job;
  g_autofree gchar *name = job->options->segment > 0
      ? name_segment (job->output)
      : g_strdup (job->output);
  g_autoptr (AVDictionary) options = NULL;

  if (!output_open (&self->output, name, error))
    return output_close (&self->output, error);
  self->muxer = container_new_muxer (self->container);
  self->muxer->pb = self->output.io;
  for (int i = 0; i < self->n_tracks; i++) {
    if (self->tracks[i].is_written)
      add_stream (self, &self->tracks[i]);
  }
  if (self->reader)
    metadata_copy_file (self->reader, self->muxer);
  if (job->is_live)
    av_dict_set (&self->muxer->metadata, "creation_time", "now", 0);
  add_options (&options, "default_mode=passthrough plays=0");
  av_dict_set_int (&options, "mpegts_m2ts_mode", is_bluray (self), 0);
  if (job->is_live || !self->output.file)
    add_options (&options,
        "frag_duration=1000000 "
        "movflags=+frag_keyframe+empty_moov+delay_moov+default_base_moof");
  if (job->is_live)
    add_options (&options,
        "flush_packets=1 cluster_time_limit=1000 max_interleave_delta=0");
  return check_write (
      self, avformat_write_header (self->muxer, &options), error);
}

/* A recording is completed after any error but a failed write. */
static gboolean
should_complete (const Writer *self, GError **error)
{
  return self->muxer && !self->is_broken && (self->job->is_live || !*error);
}

static gboolean
close_file (Writer *self, GError **error)
{
  if (should_complete (self, error) &&
      check_write (self, av_write_trailer (self->muxer), error) &&
      self->reader) {
    metadata_append_xmp (self->reader, self->muxer);
    avio_flush (self->muxer->pb);
    if (check_write (self, 0, error))
      metadata_warn_of_losses (self->job, self->muxer, self->output.file);
  }
  g_clear_pointer (&self->muxer, avformat_free_context);
  return output_close (&self->output, error);
}

/* Writes the packets that have waited for the present file. */
static gboolean
write_early (Writer *self, GError **error)
{
  GQueue packets = self->early;

  g_queue_init (&self->early);
  while (packets.length > 0) {
    g_autoptr (AVPacket) packet = g_queue_pop_head (&packets);

    if (!*error &&
        (self->file_start == 0 ||
            packet_time (packet) >= self->file_start - SOUND_MARGIN))
      write_packet (&self->tracks[packet->stream_index], packet, error);
  }
  return !*error;
}

static gboolean
write_video (gpointer data, AVPacket *packet, GError **error)
{
  Writer *self = data;

  /* This muxer takes the last frame's duration only from an option. */
  if (is_one_of (self->container->name, "apng"))
    av_opt_set_q (self->muxer->priv_data, "final_delay",
        av_d2q ((double) packet->duration * av_q2d (packet->time_base),
            G_MAXUINT16),
        0);
  if (self->splits && packet->flags & AV_PKT_FLAG_KEY) {
    self->splits = FALSE;
    self->file_start = packet_time (packet);
    if (!close_file (self, error) || !open_file (self, error) ||
        !write_early (self, error))
      return FALSE;
  }
  return write_packet (&self->tracks[self->video], packet, error);
}

static gboolean
start (Writer *self, const AVFrame *frame, AVRational rate, GError **error)
{
  self->encoder = (Encoder){ self->job, self->container, write_video, self,
    .codec_name = self->job->options->codec,
    .source = self->tracks[self->video].source, .is_live = self->job->is_live,
    .is_lossless = self->reader && self->reader->is_lossless };
  return encoder_open (&self->encoder, frame, rate, error) &&
      open_file (self, error) && write_early (self, error);
}

static void
warn_of_frame_losses (const Writer *self, const AVFrame *frame)
{
  AVCodecContext *context = self->encoder.context;
  const gint64 time =
      av_rescale_q (frame->pts, NANOSECONDS, context->time_base);

  if (av_frame_get_side_data (frame, AV_FRAME_DATA_A53_CC) &&
      av_opt_set_int (context, "a53cc", 1, AV_OPT_SEARCH_CHILDREN) < 0)
    job_warn (self->job,
        "%s cannot write its closed captions, so they are left out",
        context->codec->name);
  if (av_frame_get_side_data (frame, AV_FRAME_DATA_DYNAMIC_HDR_PLUS))
    job_warn (self->job, "its HDR10+ data is left out");
  if (self->encoder.last_time >= 0 &&
      (time <= self->encoder.last_time ||
          (context->codec_id == AV_CODEC_ID_WRAPPED_AVFRAME &&
              time > self->encoder.last_time + 1)))
    job_warn (self->job,
        "this output has a fixed frame rate, so the times of some frames "
        "change");
}

gboolean
writer_put_frame (
    Writer *self, const AVFrame *frame, AVRational rate, GError **error)
{
  const gint64 segment = llrint (self->job->options->segment * SECOND);
  gboolean is_key = self->job->is_live && frame->pts >= self->next_key;

  if (segment > 0 && frame->pts >= self->next_segment) {
    is_key = TRUE;
    self->splits = self->encoder.context != NULL;
    self->next_segment = (frame->pts / segment + 1) * segment;
  }
  if (is_key)
    self->next_key = frame->pts + KEY_INTERVAL;
  if (!self->encoder.context && !start (self, frame, rate, error))
    return FALSE;
  warn_of_frame_losses (self, frame);
  return encoder_put (&self->encoder, frame, is_key, error);
}

gboolean
writer_put_packet (Writer *self, AVPacket *packet, GError **error)
{
  if (packet->stream_index >= self->n_tracks) {
    job_warn (self->job,
        "stream %d is not announced at the start, and is left out",
        packet->stream_index);
    return TRUE;
  }

  Track *track = &self->tracks[packet->stream_index];
  /* Only MP4 has an edit list to hide trimmed sound. Other containers get just
   * the decoder's pre-roll. */
  const gboolean is_cut = packet->flags & AV_PKT_FLAG_DISCARD &&
      packet->pts < -SECOND / 10 &&
      track->source->codecpar->codec_type == AVMEDIA_TYPE_AUDIO &&
      !container_is_mp4 (self->container);
  if (!track->is_written || is_cover (track->source) || is_cut)
    return TRUE;
  return track->transcoder
      ? transcoder_put_packet (track->transcoder, packet, error)
      : write_packet (track, packet, error);
}

gboolean
writer_put_sound (Writer *self, const AVFrame *frame, GError **error)
{
  Track *track = &self->tracks[1];

  if (!self->has_sound) {
    self->has_sound = TRUE;
    track->transcoder =
        transcoder_new_live (self->container, frame, write_packet, track);
    track->is_written = track->transcoder != NULL;
    if (!track->transcoder)
      job_warn (
          self->job, "this container cannot hold the sound, so it is left out");
  }
  return !track->transcoder ||
      transcoder_put_sound (track->transcoder, frame, error);
}

gboolean
writer_finish (Writer *self, GError **error)
{
  g_autoptr (GError) later = NULL;

  if (should_complete (self, error))
    encoder_put (&self->encoder, NULL, FALSE, &later);
  for (int i = 0; i < self->n_tracks; i++) {
    if (self->tracks[i].transcoder && !later && should_complete (self, error))
      transcoder_put_packet (self->tracks[i].transcoder, NULL, &later);
    g_clear_pointer (&self->tracks[i].transcoder, transcoder_free);
  }
  if (later)
    fail (error, "%s", later->message);
  if (self->muxer)
    close_file (self, error);
  encoder_clear (&self->encoder);
  g_queue_clear_full (&self->early, free_AVPacket);
  g_free (self->tracks);
  g_free (self);
  return !*error;
}
