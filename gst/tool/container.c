/* Chooses a muxer of libavformat and tests which codecs it supports, for the
 * writer and the encoders.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "container.h"

Container *
container_for (const Job *job, GError **error)
{
  const char *format = job->options->format;
  const char *name = format              ? format
      : is_standard_stream (job->output) ? "y4m"
                                         : extension_of (job->output);
  /* FFmpeg would take m4v as an elementary stream or an iPod file, and mpg as
   * MPEG-1. */
  g_autofree gchar *file = g_strconcat ("a.",
      is_one_of (name, "m4v")            ? "mp4"
          : is_one_of (name, "mpg,mpeg") ? "vob"
          : is_one_of (name, "png")      ? "apng"
                                         : name,
      NULL);
  Container *container = av_guess_format (NULL, file, NULL);

  if (!container && format)
    container = av_guess_format (format, NULL, NULL);
  if (container && !(container->flags & AVFMT_NOFILE) &&
      container->video_codec != AV_CODEC_ID_NONE &&
      !is_one_of (container->name, "mp3,flac,aiff"))
    return container;
  fail (error,
      "%s a video container's extension, such as mp4, mov, mkv, webm, avi, ts "
      "or y4m",
      format ? "--format must be" : "the name of a video must end in");
  return NULL;
}

gboolean
container_is_mp4 (Container *container)
{
  return is_one_of (container->name, "mp4,mov,ipod,3gp,3g2,psp,ismv,f4v");
}

gboolean
container_has_rotation (Container *container)
{
  return container_is_mp4 (container) ||
      (FFMPEG_6_1 && is_one_of (container->name, "matroska"));
}

AVFormatContext *
container_new_muxer (Container *container)
{
  AVFormatContext *muxer = NULL;

  avformat_alloc_output_context2 (&muxer, container, NULL, NULL);
  /* Y4M above 8 bits needs this, and so do FLAC and 360 degree video in MP4. */
  muxer->strict_std_compliance = FF_COMPLIANCE_EXPERIMENTAL;
  muxer->max_delay = 7 * AV_TIME_BASE / 10;
  return muxer;
}

AVStream *
container_add_stream (AVFormatContext *muxer, const AVCodecParameters *codec,
    AVRational time_base)
{
  AVStream *stream = avformat_new_stream (muxer, NULL);

  avcodec_parameters_copy (stream->codecpar, codec);
  stream->time_base = time_base;
  stream->sample_aspect_ratio = codec->sample_aspect_ratio;
  if (av_codec_get_id (muxer->oformat->codec_tag, codec->codec_tag) !=
      codec->codec_id)
    stream->codecpar->codec_tag = 0;
  if (codec->codec_type == AVMEDIA_TYPE_DATA)
    stream->codecpar->codec_tag = codec->codec_tag;
  /* Muxers stall if block_align holds the frame size of MP3 or AC-3. */
  if (codec_is (codec->codec_id, "mp3,ac3"))
    stream->codecpar->block_align = 0;
  return stream;
}

gboolean
container_holds (
    Container *container, const AVCodecParameters *codec, AVRational time_base)
{
  const char *name = avcodec_get_name (codec->codec_id);
  uint8_t *header = NULL;

  /* These muxers take any codec, as private data that nothing plays. */
  if (is_one_of (container->name, "mpegts"))
    return is_one_of (name,
        "h264,hevc,vvc,mpeg1video,mpeg2video,mpeg4,vc1,dirac,aac,aac_latm,"
        "mp2,mp3,ac3,eac3,dts,truehd,opus,s302m,dvb_subtitle,dvb_teletext,klv,"
        "timed_id3,bin_data");
  if (is_one_of (container->name, "mpeg,vob,svcd,dvd"))
    return is_one_of (name,
        "h264,mpeg1video,mpeg2video,mpeg4,"
        "mp2,mp3,ac3,dts,pcm_dvd,dvd_subtitle");
  if (codec->codec_type == AVMEDIA_TYPE_DATA)
    return container_is_mp4 (container) &&
        codec->codec_tag == MKTAG ('g', 'p', 'm', 'd');
  if (codec->codec_type == AVMEDIA_TYPE_ATTACHMENT)
    return is_one_of (container->name, "matroska");
  if (codec->codec_id == AV_CODEC_ID_MOV_TEXT)
    return container_is_mp4 (container);
  /* Few players take these from MP4, where only camcorders put PCM. */
  if (is_one_of (container->name, "mp4") &&
      (g_str_has_prefix (name, "pcm") || is_one_of (name, "vorbis")) &&
      !is_one_of (av_fourcc2str (codec->codec_tag), "twos,ipcm,mp4a"))
    return FALSE;
  /* These muxers cannot be tried with one stream. */
  if (is_one_of (container->name, "mxf,dv") &&
      codec->codec_type == AVMEDIA_TYPE_AUDIO)
    return is_one_of (name, "pcm_s16le,pcm_s24le") &&
        codec->sample_rate == 48000;
  if (is_one_of (container->name, "mxf,dv"))
    return is_one_of (name,
        is_one_of (container->name, "dv")
            ? "dvvideo"
            : "mpeg2video,h264,dnxhd,prores,dvvideo");

  const int answer =
      avformat_query_codec (container, codec->codec_id, FF_COMPLIANCE_NORMAL);
  if (answer == 0 || (answer < 0 && !is_one_of (container->name, "ogg,ogv")))
    return FALSE;

  /* That query accepts too much, so a header is written to memory as a test. */
  AVFormatContext *muxer = container_new_muxer (container);
  container_add_stream (muxer, codec, time_base);
  avio_open_dyn_buf (&muxer->pb);
  const gboolean holds = avformat_write_header (muxer, NULL) >= 0;
  avio_close_dyn_buf (muxer->pb, &header);
  av_free (header);
  avformat_free_context (muxer);
  return holds;
}

gboolean
container_open_encoder (
    Container *container, AVCodecContext *encoder, AVDictionary **options)
{
  g_autoptr (AVCodecParameters) codec = avcodec_parameters_alloc ();

  if (container->flags & AVFMT_GLOBALHEADER)
    encoder->flags |= AV_CODEC_FLAG_GLOBAL_HEADER;
  return avcodec_open2 (encoder, NULL, options) >= 0 &&
      avcodec_parameters_from_context (codec, encoder) >= 0 &&
      container_holds (container, codec, encoder->time_base);
}
