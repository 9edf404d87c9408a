/* Includes FFmpeg's headers for the command, hides the differences between its
 * versions 5.1 and 8.0, and adds small helpers and g_autoptr() for its types.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/avstring.h>
#include <libavutil/opt.h>
#include <libavutil/pixdesc.h>

#define NANOSECONDS ((AVRational){ 1, 1000000000 })
#define FFMPEG_6_1 (LIBAVCODEC_VERSION_INT >= AV_VERSION_INT (60, 31, 100))

#if LIBAVCODEC_VERSION_MAJOR >= 60
#define FRAME_DURATION(frame) ((frame)->duration)
#else
#define FRAME_DURATION(frame) ((frame)->pkt_duration)
#endif

/* SUPPORTED gives a list that ends in a terminator, or NULL for any value. */
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(61, 13, 100)
static inline const void *
supported_by (const AVCodec *codec, enum AVCodecConfig kind)
{
  const void *list = NULL;

  avcodec_get_supported_config (NULL, codec, kind, 0, &list, NULL);
  return list;
}
#define SUPPORTED(codec, field, kind) \
  supported_by (codec, AV_CODEC_CONFIG_##kind)
#else
#define SUPPORTED(codec, field, kind) ((const void *) (codec)->field)
#endif

#if FFMPEG_6_1
#define SIDE_DATA(stream) ((stream)->codecpar->coded_side_data)
#define N_SIDE_DATA(stream) ((stream)->codecpar->nb_coded_side_data)
#define NEW_SIDE_DATA(stream, type, size)                        \
  av_packet_side_data_new (                                      \
      &SIDE_DATA (stream), &N_SIDE_DATA (stream), type, size, 0) \
      ->data
#define IS_INTERLACED(frame) (((frame)->flags & AV_FRAME_FLAG_INTERLACED) != 0)
#define IS_TOP_FIRST(frame) \
  (((frame)->flags & AV_FRAME_FLAG_TOP_FIELD_FIRST) != 0)
#else
#define SIDE_DATA(stream) ((stream)->side_data)
#define N_SIDE_DATA(stream) ((stream)->nb_side_data)
#define NEW_SIDE_DATA av_stream_new_side_data
#define IS_INTERLACED(frame) ((frame)->interlaced_frame != 0)
#define IS_TOP_FIRST(frame) ((frame)->top_field_first != 0)
#endif

#ifdef AV_FRAME_FLAG_LOSSLESS
#define IS_LOSSLESS(decoder, frame) ((frame)->flags & AV_FRAME_FLAG_LOSSLESS)
#else
#define IS_LOSSLESS(decoder, frame) \
  ((decoder)->properties & FF_CODEC_PROPERTY_LOSSLESS)
#endif

/* Sets the field flags of @frame. */
static inline void
set_interlacing (AVFrame *frame, gboolean is_interlaced, gboolean is_top_first)
{
#if FFMPEG_6_1
  frame->flags &= ~(AV_FRAME_FLAG_INTERLACED | AV_FRAME_FLAG_TOP_FIELD_FIRST);
  frame->flags |= (is_interlaced ? AV_FRAME_FLAG_INTERLACED : 0) |
      (is_top_first ? AV_FRAME_FLAG_TOP_FIELD_FIRST : 0);
#else
  frame->interlaced_frame = is_interlaced;
  frame->top_field_first = is_top_first;
#endif
}

/* Returns the stream's side data of this @type, or NULL. */
static inline const void *
find_side_data (const AVStream *stream, enum AVPacketSideDataType type)
{
  for (int i = 0; i < N_SIDE_DATA (stream); i++) {
    if (SIDE_DATA (stream)[i].type == type)
      return SIDE_DATA (stream)[i].data;
  }
  return NULL;
}

/* Returns the value of the tag with this @key, or NULL. */
static inline const char *
find_tag (const AVDictionary *tags, const char *key)
{
  const AVDictionaryEntry *entry = av_dict_get (tags, key, NULL, 0);

  return entry ? entry->value : NULL;
}

/* Tells whether a codec's name is in the comma-separated @list. */
#define codec_is(id, list) av_match_name (avcodec_get_name (id), list)

/* Adds the NAME=VALUE pairs in @text, which may be NULL, to @options. */
static inline void
add_options (AVDictionary **options, const char *text)
{
  av_dict_parse_string (options, text, "=", " ", 0);
}

/* Returns the duration of a frame at this @rate, in nanoseconds. */
static inline gint64
frame_period (AVRational rate)
{
  return av_rescale_q (1, av_inv_q (rate), NANOSECONDS);
}

/* Returns a frame of this many silent samples. If it is 0 or there is no
 * memory, the frame has no data. */
static inline AVFrame *
new_sound (enum AVSampleFormat format, int rate, int n_channels, int n_samples)
{
  AVFrame *frame = av_frame_alloc ();

  frame->format = format;
  frame->sample_rate = rate;
  frame->nb_samples = n_samples;
  av_channel_layout_default (&frame->ch_layout, n_channels);
  if (n_samples > 0 && av_frame_get_buffer (frame, 0) == 0)
    av_samples_set_silence (
        frame->extended_data, 0, n_samples, n_channels, format);
  return frame;
}

/* Returns an unopened decoder for this @stream, with times in nanoseconds. If
 * @codec is NULL, it is FFmpeg's default. */
static inline AVCodecContext *
new_decoder (const AVCodec *codec, const AVCodecParameters *stream)
{
  AVCodecContext *decoder = avcodec_alloc_context3 (
      codec ? codec : avcodec_find_decoder (stream->codec_id));

  avcodec_parameters_to_context (decoder, stream);
  decoder->pkt_timebase = NANOSECONDS;
  return decoder;
}

/* Defines free_TYPE(), which takes the pointer itself, and g_autoptr (TYPE). */
#define DEFINE_CLEANUP(Type, release)            \
  static inline void free_##Type (gpointer data) \
  {                                              \
    __typeof__ (Type) *object = data;            \
    release (&object);                           \
  }                                              \
  G_DEFINE_AUTOPTR_CLEANUP_FUNC (Type, free_##Type)

DEFINE_CLEANUP (AVFrame, av_frame_free)
DEFINE_CLEANUP (AVPacket, av_packet_free)
DEFINE_CLEANUP (AVDictionary, av_dict_free)
DEFINE_CLEANUP (AVCodecContext, avcodec_free_context)
DEFINE_CLEANUP (AVCodecParameters, avcodec_parameters_free)
