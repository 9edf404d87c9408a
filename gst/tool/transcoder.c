/* Transcodes sound and text subtitles that a container cannot hold, for the
 * writer, and encodes live sound for the writer and the RTSP server.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "transcoder.h"

/* Sound that would play this much too early is padded with silence. Live sound
 * that would play this much too late is cut. */
#define LIVE_TOLERANCE (SECOND / 25)
#define FILE_TOLERANCE (SECOND / 10)
/* A longer gap is left in the timestamps. */
#define MAX_SILENCE (60 * SECOND)

static AVCodecContext *
try_codec (Container *container, const char *name,
    const AVCodecParameters *from, const AVCodecContext *decoder)
{
  const AVCodec *codec = avcodec_find_encoder_by_name (name);
  g_autoptr (AVCodecContext) encoder =
      codec ? avcodec_alloc_context3 (codec) : NULL;

  if (!encoder)
    return NULL;
  if (decoder && codec->type == AVMEDIA_TYPE_SUBTITLE) {
    encoder->time_base = (AVRational){ 1, 1000 };
    encoder->subtitle_header =
        (uint8_t *) av_strdup ((const char *) decoder->subtitle_header);
    encoder->subtitle_header_size = decoder->subtitle_header_size;
  } else {
    const enum AVSampleFormat *formats =
        SUPPORTED (codec, sample_fmts, SAMPLE_FORMAT);
    const int *rates = SUPPORTED (codec, supported_samplerates, SAMPLE_RATE);
    const int channels = codec->id == AV_CODEC_ID_MP2
        ? MIN (from->ch_layout.nb_channels, 2)
        : from->ch_layout.nb_channels;

    while (rates && *rates && *rates != from->sample_rate)
      rates++;
    encoder->sample_rate =
        (!rates || *rates) && !is_one_of (container->name, "mxf,dv")
        ? from->sample_rate
        : 48000;
    encoder->time_base = (AVRational){ 1, encoder->sample_rate };
    encoder->sample_fmt = codec->id == AV_CODEC_ID_FLAC &&
            av_get_bytes_per_sample (from->format) > 2
        ? AV_SAMPLE_FMT_S32
        : formats[0];
    encoder->bit_rate =
        (gint64) channels * MIN (96000, 4 * encoder->sample_rate);
    av_channel_layout_default (&encoder->ch_layout, channels);
    /* The default AAC coder would take a tenth of a core from a live filter. */
    if (!decoder)
      av_opt_set (encoder, "aac_coder", "fast", AV_OPT_SEARCH_CHILDREN);
  }
  return container_open_encoder (container, encoder, NULL)
      ? g_steal_pointer (&encoder)
      : NULL;
}

Transcoder *
transcoder_new (Container *container, const AVCodecParameters *codec,
    PacketFunc emit, gpointer data)
{
  static const char *const for_sound[] = { "flac", "aac", "libopus", "mp2",
    "pcm_s16le", NULL };
  static const char *const for_text[] = { "mov_text", "ass", "webvtt", NULL };
  const AVCodecDescriptor *described = avcodec_descriptor_get (codec->codec_id);
  const gboolean is_sound = codec->codec_type == AVMEDIA_TYPE_AUDIO;
  g_autoptr (AVCodecContext) decoder =
      described ? new_decoder (NULL, codec) : NULL;
  AVCodecContext *encoder = NULL;

  if (is_sound ? codec->sample_rate <= 0
               : !described || !(described->props & AV_CODEC_PROP_TEXT_SUB))
    return NULL;
  if (described && avcodec_open2 (decoder, NULL, NULL) < 0)
    return NULL;

  /* Players take FLAC only from Matroska. */
  const gboolean tries_flac =
      described && is_one_of (container->name, "matroska");
  for (const char *const *name = is_sound ? for_sound + !tries_flac : for_text;
       *name && !encoder; name++)
    encoder = try_codec (container, *name, codec, decoder);
  if (!encoder)
    return NULL;

  Transcoder *self = g_new (Transcoder, 1);
  *self = (Transcoder){ g_steal_pointer (&decoder), encoder, swr_alloc (),
    is_sound ? av_audio_fifo_alloc (
                   encoder->sample_fmt, encoder->ch_layout.nb_channels, 1)
             : NULL,
    AV_NOPTS_VALUE, emit, data };
  return self;
}

Transcoder *
transcoder_new_live (
    Container *container, const AVFrame *frame, PacketFunc emit, gpointer data)
{
  const AVCodecParameters raw = { .codec_type = AVMEDIA_TYPE_AUDIO,
    .sample_rate = 48000,
    .ch_layout.nb_channels = MIN (frame->ch_layout.nb_channels, 2) };

  return transcoder_new (container, &raw, emit, data);
}

static AVFrame *
new_silence (const AVCodecContext *encoder, int n_samples)
{
  return new_sound (encoder->sample_fmt, encoder->sample_rate,
      encoder->ch_layout.nb_channels, n_samples);
}

/* Encodes the complete frames in the FIFO, and with @drains the rest too. */
static gboolean
encode_sound (Transcoder *self, gboolean drains, GError **error)
{
  const int size =
      self->encoder->frame_size > 0 ? self->encoder->frame_size : 1024;

  while (!*error && av_audio_fifo_size (self->samples) >= (drains ? 1 : size)) {
    g_autoptr (AVFrame) frame = new_silence (self->encoder, size);

    frame->nb_samples = av_audio_fifo_read (
        self->samples, (void **) frame->extended_data, size);
    frame->pts = self->time;
    self->time += frame->nb_samples;
    encode_frame (self->encoder, frame, self->emit, self->data, error);
  }
  return !*error &&
      (!drains ||
          encode_frame (self->encoder, NULL, self->emit, self->data, error));
}

/* Resamples @frame into the FIFO, less its first samples if any are to be cut.
 */
static gboolean
resample (Transcoder *self, const AVFrame *frame, GError **error)
{
  g_autoptr (AVFrame) in = frame ? av_frame_clone (frame) : NULL;
  g_autoptr (AVFrame) out = new_silence (self->encoder, 0);

  if (in && in->ch_layout.order == AV_CHANNEL_ORDER_UNSPEC)
    av_channel_layout_default (&in->ch_layout, in->ch_layout.nb_channels);
  /* The resampler fails when the format changes. Closing it resets it. */
  if (swr_convert_frame (self->resampler, out, in) < 0) {
    swr_close (self->resampler);
    if (swr_convert_frame (self->resampler, out, in) < 0)
      return fail (error, "the sound cannot be converted");
  }

  const int n_cut = (int) MIN (self->excess, out->nb_samples);
  const int n_kept = out->nb_samples - n_cut;
  if (n_cut > 0)
    av_samples_copy (out->extended_data, out->extended_data, 0, n_cut, n_kept,
        out->ch_layout.nb_channels, out->format);
  av_audio_fifo_write (self->samples, (void **) out->extended_data, n_kept);
  self->excess -= n_cut;
  return TRUE;
}

gboolean
transcoder_put_sound (Transcoder *self, const AVFrame *frame, GError **error)
{
  const AVRational base = self->encoder->time_base;
  const gint64 tolerance = self->decoder ? FILE_TOLERANCE : LIVE_TOLERANCE;
  const gint64 time = frame->pts == AV_NOPTS_VALUE
      ? 0
      : av_rescale_q (frame->pts, NANOSECONDS, base);

  if (self->time == AV_NOPTS_VALUE)
    self->time = self->decoder ? time : 0;

  const gint64 missing = time - self->time - av_audio_fifo_size (self->samples);
  const gint64 gap = av_rescale_q (missing, base, NANOSECONDS);
  if (gap > MAX_SILENCE) {
    self->time += missing;
  } else if (gap > tolerance) {
    g_autoptr (AVFrame) silence = new_silence (self->encoder, (int) missing);

    av_audio_fifo_write (
        self->samples, (void **) silence->extended_data, (int) missing);
  }
  if (frame->nb_samples == 0)
    return encode_sound (self, FALSE, error);
  /* A smaller error is corrected by resampling, by half a percent at most. */
  if (!self->decoder && swr_is_initialized (self->resampler))
    swr_set_compensation (self->resampler,
        llabs (gap) > tolerance ? 0 : (int) (missing / 8), base.den);
  /* Late live sound loses as many samples as it is late. The tolerance does not
   * apply to the first sound, or while a cut is in progress. */
  if (!self->decoder &&
      (gap < -tolerance || self->excess > 0 ||
          !swr_is_initialized (self->resampler)))
    self->excess = MAX (-missing, 0);
  return resample (self, frame, error) && encode_sound (self, FALSE, error);
}

static gboolean
convert_subtitle (Transcoder *self, const AVPacket *packet, GError **error)
{
  g_autoptr (AVPacket) result = av_packet_alloc ();
  g_autoptr (AVPacket) copy = av_packet_clone (packet);
  AVSubtitle subtitle;
  int found = 0;

  if (avcodec_decode_subtitle2 (self->decoder, &subtitle, &found, copy) < 0)
    return fail (error, "it is damaged: a subtitle cannot be decoded");
  if (!found)
    return TRUE;

  const int size =
      subtitle.num_rects > 0 && av_new_packet (result, 1 << 16) == 0
      ? avcodec_encode_subtitle (
            self->encoder, result->data, result->size, &subtitle)
      : 0;
  result->pts = result->dts = packet->pts;
  result->duration = packet->duration > 0
      ? packet->duration
      : subtitle.end_display_time * (SECOND / 1000);
  result->time_base = NANOSECONDS;
  avsubtitle_free (&subtitle);
  if (size < 0)
    return fail (error, "a subtitle cannot be converted");
  av_shrink_packet (result, size);
  return size == 0 || self->emit (self->data, result, error);
}

gboolean
transcoder_put_packet (Transcoder *self, const AVPacket *packet, GError **error)
{
  g_autoptr (AVFrame) frame = av_frame_alloc ();

  if (!self->samples)
    return !packet || convert_subtitle (self, packet, error);
  /* A broadcast may start in the middle of a packet. */
  if (self->decoder && avcodec_send_packet (self->decoder, packet) < 0 &&
      self->time != AV_NOPTS_VALUE)
    return fail (error, "it is damaged: the sound cannot be decoded");
  while (self->decoder && !*error &&
      avcodec_receive_frame (self->decoder, frame) >= 0)
    transcoder_put_sound (self, frame, error);
  if (!packet && !*error &&
      (!swr_is_initialized (self->resampler) || resample (self, NULL, error)))
    encode_sound (self, TRUE, error);
  return !*error;
}

void
transcoder_free (Transcoder *self)
{
  avcodec_free_context (&self->decoder);
  avcodec_free_context (&self->encoder);
  swr_free (&self->resampler);
  av_audio_fifo_free (self->samples);
  g_free (self);
}
