/* Copies tags, chapters, flags and side data, which libavformat leaves to its
 * caller, and checks that the muxer wrote them. The writer calls it, and the
 * renderer asks it for the orientation.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "metadata.h"

#include <libavutil/timecode.h>

#define FOR_EACH_TAG(tag, tags)               \
  for (const AVDictionaryEntry *(tag) = NULL; \
       ((tag) = av_dict_get (tags, "", tag, AV_DICT_IGNORE_SUFFIX));)

/* These describe how a file was written, and not what it shows. */
#define FILE_TAGS "encoder,major_brand,minor_version,compatible_brands"
#define STATISTICS "^(encoder|duration|bps|number_of_|_statistics_|alpha_mode)"
#define TECHNICAL_TAGS                                                  \
  STATISTICS "|^(handler_name|vendor_id|software|stereo_mode|service_|" \
             "variant_bitrate|"                                         \
             "xmp$)|-[a-z]{3}$"

/* These tags have their own boxes in MP4. The muxer writes any other tag only
 * in QuickTime's key-value metadata (mdta), which then replaces those boxes. */
#define QUICKTIME_TAGS                                                     \
  "title,artist,album,date,comment,genre,copyright,location,location-eng," \
  "creation_time,timecode"
#define ITUNES_TAGS                                                    \
  "album_artist,composer,grouping,lyrics,description,synopsis,show,"   \
  "episode_id,network,keywords,episode_sort,season_number,media_type," \
  "hd_video,gapless_playback,compilation,track,disc"

static gboolean
matches (const char *pattern, const char *key)
{
  return g_regex_match_simple (pattern, key, G_REGEX_CASELESS | G_REGEX_RAW, 0);
}

GstVideoOrientationMethod
metadata_orientation (const Reader *reader)
{
  const Job *job = reader->job;
  const gint32 *m = find_side_data (reader->video, AV_PKT_DATA_DISPLAYMATRIX);
  Container *container = job->output ? container_for (job, NULL) : NULL;

  if (!m ||
      (container && container_has_rotation (container) &&
          !job->options->compare))
    return GST_VIDEO_ORIENTATION_IDENTITY;
  if (labs (m[0]) >= labs (m[1]))
    return m[0] > 0
        ? (m[4] > 0 ? GST_VIDEO_ORIENTATION_IDENTITY
                    : GST_VIDEO_ORIENTATION_VERT)
        : (m[4] > 0 ? GST_VIDEO_ORIENTATION_HORIZ : GST_VIDEO_ORIENTATION_180);
  return m[1] > 0
      ? (m[3] > 0 ? GST_VIDEO_ORIENTATION_UL_LR : GST_VIDEO_ORIENTATION_90R)
      : (m[3] > 0 ? GST_VIDEO_ORIENTATION_90L : GST_VIDEO_ORIENTATION_UR_LL);
}

static void
shift_timecode (const Reader *reader, AVDictionary **tags)
{
  const char *text = find_tag (*tags, "timecode");
  char shifted[AV_TIMECODE_STR_SIZE];
  AVTimecode timecode;

  if (text && reader->job->options->start > 0 &&
      av_timecode_init_from_string (&timecode, reader->rate, text, NULL) == 0)
    av_dict_set (tags, "timecode",
        av_timecode_make_string (&timecode, shifted,
            (int) ceil (
                reader->job->options->start * av_q2d (reader->rate) - 1e-6)),
        0);
}

void
metadata_copy_stream (const Reader *reader, const AVStream *from,
    AVFormatContext *muxer, AVStream *to)
{
  const gboolean is_filtered = from == reader->video;

  to->disposition = to->codecpar->codec_type == AVMEDIA_TYPE_ATTACHMENT
      ? 0
      : from->disposition;
  FOR_EACH_TAG (tag, from->metadata)
  {
    if (!matches (STATISTICS, tag->key) ||
        (!is_filtered &&
            reader->job->options->start + reader->job->options->duration == 0))
      av_dict_set (&to->metadata, tag->key, tag->value, 0);
  }
  shift_timecode (reader, &to->metadata);
  for (int i = 0; i < N_SIDE_DATA (from); i++) {
    const AVPacketSideData *side = &SIDE_DATA (from)[i];

    if (is_filtered && side->type == AV_PKT_DATA_DOVI_CONF)
      job_warn (reader->job, "its Dolby Vision data is left out");
    else if (!find_side_data (to, side->type) &&
        !(is_filtered &&
            (side->type == AV_PKT_DATA_CPB_PROPERTIES ||
                (side->type == AV_PKT_DATA_DISPLAYMATRIX &&
                    metadata_orientation (reader)))))
      memcpy (
          NEW_SIDE_DATA (to, side->type, side->size), side->data, side->size);
  }
}

static void
copy_chapters (const Reader *reader, AVFormatContext *muxer)
{
  for (guint i = 0; i < reader->demuxer->nb_chapters; i++) {
    const AVChapter *from = reader->demuxer->chapters[i];
    const gint64 origin =
        av_rescale_q (reader->origin, NANOSECONDS, from->time_base);
    const gint64 limit =
        av_rescale_q (reader->limit, NANOSECONDS, from->time_base);

    if ((from->end <= origin && from->start < origin) ||
        from->start - origin >= limit)
      continue;

    AVChapter *to = av_mallocz (sizeof *to);
    *to = (AVChapter){ from->id, from->time_base, MAX (from->start - origin, 0),
      MIN (from->end - origin, limit), NULL };
    av_dict_copy (&to->metadata, from->metadata, 0);
    av_dynarray_add (&muxer->chapters, (int *) &muxer->nb_chapters, to);
  }
}

void
metadata_copy_file (const Reader *reader, AVFormatContext *muxer)
{
  const gboolean is_mp4 = container_is_mp4 (muxer->oformat),
                 is_mov = is_one_of (muxer->oformat->name, "mov");
  gboolean needs_keys = FALSE;

  FOR_EACH_TAG (tag, reader->demuxer->metadata)
  {
    if (is_one_of (tag->key, FILE_TAGS) ||
        (is_mp4 && is_one_of (tag->key, "xmp")))
      continue;
    av_dict_set (&muxer->metadata, tag->key, tag->value, 0);
    needs_keys |= !is_one_of (tag->key, QUICKTIME_TAGS) &&
        !is_one_of (tag->key, is_mov ? "make,model" : ITUNES_TAGS);
  }
  shift_timecode (reader, &muxer->metadata);
  copy_chapters (reader, muxer);
  /* Cover art is one of the tags that the keys replace. */
  for (guint i = 0; i < muxer->nb_streams; i++)
    needs_keys &=
        !(muxer->streams[i]->disposition & AV_DISPOSITION_ATTACHED_PIC);
  if (is_mp4 && needs_keys)
    av_opt_set (muxer->priv_data, "movflags", "+use_metadata_tags", 0);
}

void
metadata_append_xmp (const Reader *reader, AVFormatContext *muxer)
{
  static const guint8 type[] =
      "uuid\xbe\x7a\xcf\xcb\x97\xa9\x42\xe8\x9c\x71\x99\x94\x91\xe3\xaf\xac";
  const char *xmp = find_tag (reader->demuxer->metadata, "xmp");

  if (!xmp || !container_is_mp4 (muxer->oformat))
    return;
  if (muxer->pb->seekable)
    avio_seek (muxer->pb, avio_size (muxer->pb), SEEK_SET);
  avio_wb32 (muxer->pb, 4 + sizeof type - 1 + strlen (xmp));
  avio_write (muxer->pb, type, sizeof type - 1);
  avio_write (muxer->pb, (const guint8 *) xmp, (int) strlen (xmp));
}

static void
note_loss (GString *lost, const char *kind, const char *name)
{
  g_autofree gchar *item = g_strdup_printf (" %s%s,", kind, name);

  if (!strstr (lost->str, item))
    g_string_append (lost, item);
}

/* A tag may move between the file and a stream, or take another key. */
static void
note_lost_tags (
    GString *lost, const AVDictionary *given, const AVFormatContext *result)
{
  FOR_EACH_TAG (tag, given)
  {
    gboolean is_kept = matches (TECHNICAL_TAGS, tag->key) || !*tag->value ||
        g_str_equal (tag->value, "und");

    for (guint i = 0; result && i <= result->nb_streams; i++) {
      FOR_EACH_TAG (found,
          i < result->nb_streams ? result->streams[i]->metadata
                                 : result->metadata)
      is_kept |= g_ascii_strcasecmp (found->key, tag->key) == 0 ||
          g_str_equal (found->value, tag->value);
    }
    if (!is_kept)
      note_loss (lost, "the tag ", tag->key);
  }
}

static void
note_stream_losses (
    GString *lost, const AVStream *given, const AVFormatContext *result)
{
  int flags = given->disposition & ~AV_DISPOSITION_DEFAULT;

  note_lost_tags (lost, given->metadata, result);
  for (guint i = 0; result && i < result->nb_streams; i++)
    flags &= ~result->streams[i]->disposition;
  for (; flags; flags &= flags - 1)
    note_loss (lost, "the track flag ", av_disposition_to_string (flags));
  for (int i = 0; i < N_SIDE_DATA (given); i++) {
    const enum AVPacketSideDataType type = SIDE_DATA (given)[i].type;
    const gboolean is_hdr = type == AV_PKT_DATA_MASTERING_DISPLAY_METADATA ||
        type == AV_PKT_DATA_CONTENT_LIGHT_LEVEL;
    gboolean is_kept = is_hdr
        ? codec_is (given->codecpar->codec_id, "h264,hevc")
        : type != AV_PKT_DATA_SPHERICAL && type != AV_PKT_DATA_STEREO3D &&
            type != AV_PKT_DATA_ICC_PROFILE;

    for (guint j = 0; result && j < result->nb_streams; j++)
      is_kept |= find_side_data (result->streams[j], type) != NULL;
    if (!is_kept)
      note_loss (lost, "", av_packet_side_data_name (type));
  }
}

void
metadata_warn_of_losses (
    const Job *job, const AVFormatContext *muxer, const char *file)
{
  g_autofree gchar *url = g_strconcat ("file:", file, NULL);
  g_autoptr (GString) lost = g_string_new ("");
  AVFormatContext *result = NULL;

  if (!file &&
      (container_is_mp4 (muxer->oformat) ||
          is_one_of (muxer->oformat->name, "matroska,nut")))
    return;
  if (file)
    avformat_open_input (
        &result, url, av_find_input_format (muxer->oformat->name), NULL);
  if (muxer->nb_chapters > (result ? result->nb_chapters : 0))
    note_loss (lost, "", "chapters");
  if (find_tag (muxer->metadata, "xmp") &&
      !(result && find_tag (result->metadata, "xmp")))
    note_loss (lost, "", "XMP");
  note_lost_tags (lost, muxer->metadata, result);
  for (guint i = 0; i < muxer->nb_streams; i++)
    note_stream_losses (lost, muxer->streams[i], result);
  if (lost->len > 0)
    job_warn (
        job, "this container leaves out%.*s", (int) lost->len - 1, lost->str);
  avformat_close_input (&result);
}
