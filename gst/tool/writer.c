/* Muxes the filtered video and all other streams with libavformat. A recording
 * differs from a file in that it plays wherever it is cut off, and may be split
 * into segments.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "writer.h"

#include "converter.h"
#include "metadata.h"
#include "output.h"

/* A recording has a key frame this often. */
#define KEY_INTERVAL (2 * SECOND)

typedef struct {
  Writer *writer;
  const AVStream *source; /* NULL if there is no reader */
  Converter *converter;   /* NULL if packets are copied */
  gboolean is_written;
  AVStream *stream; /* in the present file */
  gint64 last_dts;
} Track;

struct Writer {
  const Job *job;
  const Reader *reader;
  Container *container;
  Encoder *encoder;
  Track *tracks; /* in the order of the reader's streams */
  int n_tracks, video;
  GQueue early; /* packets that came before the first frame */
  AVFormatContext *muxer;
  gchar *file;       /* NULL for standard output */
  gint64 file_start; /* the time at which the present segment starts */
  gint64 next_segment, next_key;
  gboolean splits;    /* the next key frame starts a segment */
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
    fits =
        is_one_of (avcodec_get_name (
                       self->reader->demuxer->streams[i]->codecpar->codec_id),
            "h264,hevc,mpeg2video,"
            "ac3,eac3,dts,truehd,pcm_bluray,hdmv_pgs_subtitle");
  return fits;
}

static gboolean
check_write (Writer *self, int status, GError **error)
{
  if (status >= 0 && self->muxer->pb && self->muxer->pb->error < 0)
    status = self->muxer->pb->error;
  self->is_broken |= status < 0;
  if (status < 0 && AVUNERROR (status) < 200 && status != AVERROR (EINVAL))
    return output_fail (self->job, AVUNERROR (status), error);
  return status >= 0 ||
      fail (error, "its streams cannot be written as %s: %s",
          self->container->name, av_err2str (status));
}

static gboolean
write_packet (gpointer data, AVPacket *packet, GError **error)
{
  Track *track = data;
  Writer *self = track->writer;

  if (!self->muxer) {
    packet->stream_index = (int) (track - self->tracks);
    g_queue_push_tail (&self->early, av_packet_clone (packet));
    return TRUE;
  }

  const gint64 start =
      av_rescale_q (self->file_start, NANOSECONDS, track->stream->time_base);
  const gint64 least =
      track->last_dts + !(self->container->flags & AVFMT_TS_NONSTRICT);
  av_packet_rescale_ts (packet, packet->time_base, track->stream->time_base);
  packet->time_base = track->stream->time_base;
  packet->stream_index = track->stream->index;
  packet->pos = -1;
  if (packet->dts == AV_NOPTS_VALUE)
    packet->dts = packet->pts == AV_NOPTS_VALUE ? MAX (least, 0) : packet->pts;
  /* Muxers refuse a decoding time that falls, or that follows the display. */
  packet->dts = track->last_dts = MAX (packet->dts - start, least);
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

  /* The muxer makes these tracks anew, from the timecode tag and the chapters.
   */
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
            is_one_of (avcodec_get_name (codec->codec_id), "mjpeg,png,bmp"));
  else if (codec->codec_type != AVMEDIA_TYPE_AUDIO || codec->sample_rate > 0)
    track->is_written =
        container_holds (self->container, codec, source->time_base) &&
        !(codec->codec_type == AVMEDIA_TYPE_VIDEO &&
            self->container->audio_codec == AV_CODEC_ID_NONE);
  if (track->is_written)
    return;
  track->converter =
      converter_new (self->container, codec, write_packet, track);
  track->is_written = track->converter != NULL;
  job_warn (self->job,
      "this container cannot hold stream %d (%s, %s), so it is %s%s",
      source->index, kind ? kind : "unknown",
      codec->codec_id ? avcodec_get_name (codec->codec_id)
                      : av_fourcc2str (codec->codec_tag),
      track->converter ? "encoded anew as " : "left out",
      track->converter ? avcodec_get_name (track->converter->encoder->codec_id)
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

void
writer_add_sound (Writer *self, int n_channels)
{
  Track *track = &self->tracks[1];

  track->converter =
      converter_new_live (self->container, n_channels, write_packet, track);
  track->is_written = track->converter != NULL;
  if (!track->converter)
    job_warn (
        self->job, "this container cannot hold the sound, so it is left out");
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
  const AVCodecContext *encoder = is_filtered ? self->encoder->context
      : track->converter                      ? track->converter->encoder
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

/* Segments are named by their start, in UTC so that names never run backwards.
 */
static gchar *
name_segment (const char *output)
{
  g_autoptr (GDateTime) now = g_date_time_new_now_utc ();
  g_autofree gchar *time = g_date_time_format (now, "%Y%m%dT%H%M%SZ");
  const char *extension = extension_of (output);
  const int stem =
      (int) (strlen (output) - strlen (extension) - (*extension != 0));
  gchar *name =
      g_strdup_printf ("%.*s-%s%s", stem, output, time, output + stem);

  for (int i = 2; g_file_test (name, G_FILE_TEST_EXISTS); i++) {
    g_free (name);
    name =
        g_strdup_printf ("%.*s-%s_%d%s", stem, output, time, i, output + stem);
  }
  return name;
}

/* A pipe that nobody reads would hold the command for ever. */
static int
is_abandoned (void *data)
{
  return count_interrupts () > 1;
}

static gboolean
open_file (Writer *self, GError **error)
{
  const Job *job = self->job;
  const gboolean is_pipe = is_standard_stream (job->output);
  g_autofree gchar *name = job->options->segment > 0
      ? name_segment (job->output)
      : g_strdup (job->output);
  g_autoptr (AVDictionary) options = NULL;

  if (!is_pipe && !(self->file = output_create (job, name, error)))
    return FALSE;
  self->muxer = container_new_muxer (self->container);
  for (int i = 0; i < self->n_tracks; i++) {
    if (self->tracks[i].is_written)
      add_stream (self, &self->tracks[i]);
  }
  if (self->reader)
    metadata_copy_file (self->reader, self->muxer);
  av_dict_parse_string (
      &options, "default_mode=passthrough plays=0", "=", " ", 0);
  av_dict_set_int (&options, "mpegts_m2ts_mode", is_bluray (self), 0);
  if (job->is_live || is_pipe)
    av_dict_parse_string (&options,
        "movflags=+frag_keyframe+empty_moov+delay_moov+default_base_moof "
        "frag_duration=1000000",
        "=", " ", 0);
  if (job->is_live) {
    av_dict_parse_string (&options,
        "flush_packets=1 cluster_time_limit=1000 max_interleave_delta=0", "=",
        " ", 0);
    av_dict_set (&self->muxer->metadata, "creation_time", "now", 0);
  }

  const AVIOInterruptCB stop = { is_abandoned, NULL };
  g_autofree gchar *url =
      is_pipe ? g_strdup ("pipe:1") : g_strconcat ("file:", self->file, NULL);
  return check_write (self,
             avio_open2 (&self->muxer->pb, url, AVIO_FLAG_WRITE,
                 is_pipe ? &stop : NULL, NULL),
             error) &&
      check_write (self, avformat_write_header (self->muxer, &options), error);
}

static gboolean
close_file (Writer *self, GError **error)
{
  if (!self->is_broken && (self->job->is_live || !*error) &&
      check_write (self, av_write_trailer (self->muxer), error) &&
      self->reader) {
    metadata_append_xmp (self->reader, self->muxer);
    avio_flush (self->muxer->pb);
    if (check_write (self, 0, error))
      metadata_warn_of_losses (self->job, self->muxer, self->file);
  }
  check_write (self, avio_closep (&self->muxer->pb), error);
  g_clear_pointer (&self->muxer, avformat_free_context);
  if (self->file)
    output_finish (self->job, self->file, error);
  g_clear_pointer (&self->file, g_free);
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
    self->file_start =
        av_rescale_q (packet->pts, packet->time_base, NANOSECONDS);
    if (!close_file (self, error) || !open_file (self, error))
      return FALSE;
  }
  return write_packet (&self->tracks[self->video], packet, error);
}

static gboolean
start (Writer *self, const AVFrame *frame, AVRational rate, GError **error)
{
  self->encoder =
      encoder_new (self->job, self->container, self->tracks[self->video].source,
          self->reader && self->reader->is_lossless, frame, rate, error);
  if (!self->encoder)
    return FALSE;
  open_file (self, error);
  for (int i = 0; i < self->n_tracks && !*error; i++) {
    Track *track = &self->tracks[i];
    g_autoptr (AVPacket) cover = track->is_written &&
            is_cover (track->source) && container_is_mp4 (self->container)
        ? av_packet_clone (&track->source->attached_pic)
        : NULL;

    if (cover) {
      cover->time_base = NANOSECONDS;
      write_packet (track, cover, error);
    }
  }
  while (self->early.length > 0 && !*error) {
    g_autoptr (AVPacket) packet = g_queue_pop_head (&self->early);

    write_packet (&self->tracks[packet->stream_index], packet, error);
  }
  return !*error;
}

static void
warn_of_frame_losses (const Writer *self, const AVFrame *frame)
{
  AVCodecContext *context = self->encoder->context;
  const gint64 time =
      av_rescale_q (frame->pts, NANOSECONDS, context->time_base);

  if (av_frame_get_side_data (frame, AV_FRAME_DATA_A53_CC) &&
      av_opt_set_int (context, "a53cc", 1, AV_OPT_SEARCH_CHILDREN) < 0)
    job_warn (self->job,
        "%s cannot write its closed captions, so they are left out",
        context->codec->name);
  if (av_frame_get_side_data (frame, AV_FRAME_DATA_DYNAMIC_HDR_PLUS))
    job_warn (self->job, "its HDR10+ data is left out");
  if (self->encoder->last_time >= 0 &&
      (time <= self->encoder->last_time ||
          (context->codec_id == AV_CODEC_ID_WRAPPED_AVFRAME &&
              time > self->encoder->last_time + 1)))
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
    self->splits = self->encoder != NULL;
    self->next_segment = (frame->pts / segment + 1) * segment;
  }
  if (is_key)
    self->next_key = frame->pts + KEY_INTERVAL;
  if (!self->encoder && !start (self, frame, rate, error))
    return FALSE;
  warn_of_frame_losses (self, frame);
  return encoder_put (self->encoder, frame, is_key, write_video, self, error);
}

gboolean
writer_put_packet (Writer *self, AVPacket *packet, GError **error)
{
  if (packet->stream_index >= self->n_tracks) {
    job_warn (self->job,
        "stream %d starts too late to be seen, and is left out",
        packet->stream_index);
    return TRUE;
  }

  Track *track = &self->tracks[packet->stream_index];
  /* Only MP4 can hide what its editor has cut. A decoder needs a little of it.
   */
  const gboolean is_cut = packet->flags & AV_PKT_FLAG_DISCARD &&
      packet->pts < -SECOND / 10 &&
      track->source->codecpar->codec_type == AVMEDIA_TYPE_AUDIO &&
      !container_is_mp4 (self->container);
  if (!track->is_written || is_cover (track->source) || is_cut)
    return TRUE;
  return track->converter
      ? converter_put_packet (track->converter, packet, error)
      : write_packet (track, packet, error);
}

gboolean
writer_put_sound (Writer *self, const AVFrame *frame, GError **error)
{
  return !self->tracks[1].converter ||
      converter_put_sound (self->tracks[1].converter, frame, error);
}

gboolean
writer_finish (Writer *self, GError **error)
{
  g_autoptr (GError) later = NULL;

  if (self->muxer && !self->is_broken && (self->job->is_live || !*error))
    encoder_put (self->encoder, NULL, FALSE, write_video, self, &later);
  for (int i = 0; i < self->n_tracks; i++) {
    if (self->tracks[i].converter && self->muxer && !self->is_broken &&
        !later && (self->job->is_live || !*error))
      converter_put_packet (self->tracks[i].converter, NULL, &later);
    g_clear_pointer (&self->tracks[i].converter, converter_free);
  }
  if (later)
    fail (error, "%s", later->message);
  if (self->muxer)
    close_file (self, error);
  g_clear_pointer (&self->encoder, encoder_free);
  g_queue_clear_full (&self->early, free_AVPacket);
  g_free (self->tracks);
  g_free (self);
  return !*error;
}
