/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "codecs.h"

#include <gst/pbutils/pbutils.h>
#include <math.h>

#include "jpeg.h"
#include "y4m.h"

static const Container containers[] = {
  { " mp4 m4v ", "mp4mux", GOOD, "video/x-h264", "avenc_aac",
      "audio/mpeg,mpegversion=4", FAMILY_MP4 },
  { " mov ", "qtmux", GOOD, "video/x-h264", "avenc_aac",
      "audio/mpeg,mpegversion=4", FAMILY_MP4 },
  { " mkv ", "matroskamux", GOOD, "video/x-h264", "flacenc", "audio/x-flac",
      FAMILY_MATROSKA },
  { " webm ", "webmmux", GOOD, "video/x-vp9", "opusenc", "audio/x-opus",
      FAMILY_MATROSKA },
  { " avi ", "avimux", GOOD, "video/x-h264", "identity", "audio/x-raw",
      FAMILY_OTHER },
  { " ts mts m2ts ", "mpegtsmux", BAD, "video/x-h264", "avenc_aac",
      "audio/mpeg,mpegversion=4", FAMILY_OTHER },
  { " mpg mpeg ", "mpegpsmux", BAD, "video/x-h264", "avenc_mp2",
      "audio/mpeg,mpegversion=1", FAMILY_OTHER },
  { " y4m ", Y4M_MUXER, BASE, NULL, NULL, NULL, FAMILY_OTHER },
};

/* A quality of 1 gives the first of @worst, @usual and @best, 80 the second and
 * 100 the third. That number is appended to @settings. */
typedef struct {
  const char *caps, *factory, *package, *settings;
  int worst, usual, best;
  const char *interlaced; /* further settings */
} Encoder;

#define MPEG_INTERLACED "flags=ildct+ilme"
#define VPX \
  "deadline=1 cpu-used=3 end-usage=cq target-bitrate=500000000 threads=8 "

static const Encoder encoders[] = {
  { "video/x-h264", "x264enc", UGLY,
      "pass=qual vbv-buf-capacity=0 quantizer=", 45, 18, 8, "interlaced=true" },
  { "video/x-h265", "x265enc", BAD, "option-string=log-level=error:crf=", 45,
      19, 8, NULL },
  { "video/x-vp8", "vp8enc", GOOD, VPX "cq-level=", 63, 10, 4, NULL },
  /* With a lag, vp9enc can lose the last frames. */
  { "video/x-vp9", "vp9enc", GOOD,
      VPX "row-mt=true lag-in-frames=0 cq-level=", 63, 18, 4, NULL },
  { "video/x-av1", "av1enc", BAD, "cpu-used=5 end-usage=q max-quantizer=", 63,
      22, 4, NULL },
  { "video/x-prores", "avenc_prores_ks", LIBAV, "threads=", 0, 0, 0,
      "flags=ildct" },
  { "video/x-ffv", "avenc_ffv1", LIBAV, "threads=", 0, 0, 0, "" },
  { "image/jpeg", "jpegenc", GOOD, "idct-method=islow quality=", 10, 94, 100,
      "" },
  { "video/mpeg,mpegversion=2,systemstream=false", "avenc_mpeg2video", LIBAV,
      "pass=quant quantizer=", 31, 2, 1, MPEG_INTERLACED },
  { "video/mpeg,mpegversion=4,systemstream=false", "avenc_mpeg4", LIBAV,
      "pass=quant quantizer=", 31, 2, 1, MPEG_INTERLACED },
};

gboolean
has_extension (const char *path, const char *extensions)
{
  const char *dot = strrchr (path, '.');
  g_autofree gchar *lower = g_ascii_strdown (dot ? dot + 1 : "", -1);
  g_autofree gchar *word = g_strconcat (" ", lower, " ", NULL);

  return !strchr (lower, ' ') && strstr (extensions, word);
}

const Container *
container_for (const char *path, GError **error)
{
  g_autoptr (GString) known = g_string_new ("");

  for (gsize i = 0; i < G_N_ELEMENTS (containers); i++) {
    if (has_extension (path, containers[i].extensions))
      return &containers[i];
    g_string_append (known, containers[i].extensions + 1);
  }
  job_fail (error, "the name of a video must end in one of: %s",
      g_strchomp (known->str));
  return NULL;
}

GstCaps *
bare_codec (const GstCaps *caps)
{
  const GstStructure *structure = gst_caps_get_structure (caps, 0);
  GstCaps *codec =
      gst_caps_new_empty_simple (gst_structure_get_name (structure));
  int version;

  if (gst_structure_get_int (structure, "mpegversion", &version))
    gst_caps_set_simple (codec, "mpegversion", G_TYPE_INT, version, NULL);
  return codec;
}

GstPadTemplate *
muxer_template (GstElement *muxer, const GstCaps *caps, gboolean loosely)
{
  g_autoptr (GstCaps) codec = bare_codec (caps);

  for (GList *l = gst_element_get_pad_template_list (muxer); l; l = l->next) {
    if (GST_PAD_TEMPLATE_DIRECTION (l->data) == GST_PAD_SINK &&
        gst_caps_can_intersect (
            GST_PAD_TEMPLATE_CAPS (l->data), loosely ? codec : caps))
      return l->data;
  }
  return NULL;
}

GstElement *
make_element (const char *factory, const char *package, GError **error)
{
  GstElement *element = gst_element_factory_make (factory, NULL);

  if (!element)
    job_fail (error, "GStreamer has no %s: install %s", factory, package);
  return element;
}

GstElement *
make_parser (const GstCaps *caps)
{
  GList *all = gst_element_factory_list_get_elements (
      GST_ELEMENT_FACTORY_TYPE_PARSER, GST_RANK_MARGINAL);
  GList *fitting =
      gst_element_factory_list_filter (all, caps, GST_PAD_SINK, FALSE);
  GstElement *parser = NULL;

  fitting = g_list_sort (fitting, gst_plugin_feature_rank_compare_func);
  if (fitting)
    parser = gst_element_factory_create (fitting->data, NULL);
  gst_plugin_feature_list_free (fitting);
  gst_plugin_feature_list_free (all);
  return parser;
}

static gboolean
require_element (const char *factory, const char *package, GError **error)
{
  g_autoptr (GstElement) element = make_element (factory, package, error);

  return element && gst_object_ref_sink (element);
}

GstElement *
make_jpeg_decoder (
    const Job *job, GBytes *start, gboolean is_framed, GError **error)
{
  const JpegSampling sampling = jpeg_sampling (start);

  if (sampling == JPEG_CMYK) {
    job_fail (error, "GStreamer cannot read CMYK JPEG: save it as RGB");
    return NULL;
  }
  if (sampling == JPEG_RARE)
    job_warn (job, "its chroma format cannot be kept, and becomes 4:2:0");
  if (sampling != JPEG_FINE)
    return make_element ("jpegdec", GOOD, error);
  if (!require_element ("avdec_mjpeg", LIBAV, error) ||
      !(is_framed ? require_element ("capssetter", GOOD, error)
                  : require_element ("jpegparse", BAD, error)))
    return NULL;
  return parse_bin (is_framed
          ? "capssetter caps=image/jpeg,parsed=true ! avdec_mjpeg"
          : "jpegparse ! avdec_mjpeg",
      TRUE, error);
}

gchar *
describe_codec (const GstCaps *caps)
{
  g_autoptr (GstCaps) fixed = gst_caps_fixate (gst_caps_copy (caps));

  gst_pb_utils_init ();
  return gst_pb_utils_get_codec_description (fixed);
}

gchar *
describe_missing_plugin (GstMessage *message)
{
  if (!gst_is_missing_plugin_message (message))
    return NULL;

  g_autofree gchar *what = gst_missing_plugin_message_get_description (message);
  return g_strdup_printf (
      "GStreamer has no %s: install " LIBAV ", " GOOD " and " BAD, what);
}

static const Encoder *
encoder_for (const GstCaps *codec)
{
  for (gsize i = 0; i < G_N_ELEMENTS (encoders); i++) {
    g_autoptr (GstCaps) caps = gst_caps_from_string (encoders[i].caps);

    if (gst_caps_can_intersect (caps, codec))
      return &encoders[i];
  }
  return NULL;
}

/* GStreamer 1.22.0 gives FFmpeg's encoders a time base of a nanosecond. MPEG-2
 * refuses that, and MPEG-4 garbles the times, which only AVI does without. */
static gboolean
is_broken (const Encoder *encoder, const Container *container,
    const GstVideoInfo *info)
{
  const gboolean at_risk = g_str_equal (encoder->factory, "avenc_mpeg2video") ||
      (g_str_equal (encoder->factory, "avenc_mpeg4") &&
          !g_str_equal (container->muxer, "avimux"));
  g_autoptr (GstElement) element =
      at_risk ? gst_element_factory_make ("avenc_mpeg2video", NULL) : NULL;
  GstVideoInfo plain;

  if (!element)
    return FALSE;
  gst_object_ref_sink (element);
  gst_video_info_set_format (
      &plain, GST_VIDEO_FORMAT_I420, info->width, info->height);
  plain.fps_n = USUAL_RATE;
  if (g_str_equal (encoder->factory, "avenc_mpeg2video")) {
    plain.fps_n = info->fps_n;
    plain.fps_d = info->fps_d;
  }

  g_autoptr (GstCaps) caps = gst_video_info_to_caps (&plain);
  gst_element_set_state (element, GST_STATE_PAUSED);
  gst_pad_send_event (
      element->sinkpads->data, gst_event_new_stream_start ("trial"));

  const gboolean works =
      gst_pad_send_event (element->sinkpads->data, gst_event_new_caps (caps));
  gst_element_set_state (element, GST_STATE_NULL);
  return !works;
}

static int
quality_setting (const Encoder *encoder, int quality)
{
  const double share =
      quality < 80 ? (80 - quality) / 79.0 : (quality - 80) / 20.0;
  const int end = quality < 80 ? encoder->worst : encoder->best;

  return encoder->usual + (int) lrint (share * (end - encoder->usual));
}

/* ProRes has its quality in the variant, which the muxer must be told too. */
static void
keep_variant (GString *text, const GstCaps *coded)
{
  const char *variant =
      gst_structure_get_string (gst_caps_get_structure (coded, 0), "variant");
  static const char *const known[] = { "proxy", "lt", "standard", "hq", "4444",
    NULL };

  if (variant && !g_strv_contains (known, variant))
    variant = "4444";
  if (variant)
    g_string_append_printf (text,
        " profile=%s ! capssetter caps=\"video/x-prores,variant=(string)%s\"",
        variant, variant);
}

static void
warn_of_range (const Job *job, const Encoder *encoder, const GstVideoInfo *info)
{
  static const char *const keepers[] = { "x264enc", "x265enc", "vp9enc",
    "avenc_ffv1", "jpegenc", NULL };

  if (GST_VIDEO_INFO_IS_YUV (info) &&
      info->colorimetry.range == GST_VIDEO_COLOR_RANGE_0_255 &&
      !g_strv_contains (keepers, encoder->factory))
    job_warn (job,
        "%s cannot mark full range, so players may show too much contrast",
        encoder->factory);
}

GstElement *
make_encoder (const Job *job, const Container *container, GstElement *muxer,
    const GstCaps *coded, const GstVideoInfo *info, GstCaps **codec,
    GError **error)
{
  g_autoptr (GstCaps) fallback = gst_caps_from_string (container->video_caps);
  const Encoder *encoder = encoder_for (coded);
  const gboolean keeps = encoder && muxer_template (muxer, coded, TRUE) &&
      !is_broken (encoder, container, info);

  encoder = keeps ? encoder : encoder_for (fallback);
  *codec = gst_caps_from_string (encoder->caps);

  if (!require_element (encoder->factory, encoder->package, error))
    return NULL;
  if (!keeps && !job->is_live &&
      !gst_structure_has_name (
          gst_caps_get_structure (coded, 0), "video/x-raw")) {
    g_autofree gchar *from = describe_codec (coded),
                     *to = describe_codec (*codec);

    job_warn (
        job, "%s cannot be encoded for this file, and becomes %s", from, to);
  }

  /* H.264 and H.265 have odd sizes only with full chroma, and in H.264 that
   * goes for fields too. */
  const gboolean is_x264 = g_str_equal (encoder->factory, "x264enc");
  const gboolean has_fields = is_x264 && GST_VIDEO_INFO_IS_INTERLACED (info);
  const gboolean has_unequal_fields = has_fields && info->height % 2;
  g_autoptr (GString) text = g_string_new ("");
  if ((encoder->factory[0] == 'x' && (info->width | info->height) % 2) ||
      (has_fields && info->finfo->h_sub[1] && info->height % 4))
    g_string_append_printf (text,
        "capsfilter caps=video/x-raw,format=Y444%s ! ",
        GST_VIDEO_INFO_COMP_DEPTH (info, 0) > 8 ? "_10LE" : "");
  warn_of_range (job, encoder, info);
  /* x264enc takes the order of fields from its caps alone. */
  if (has_unequal_fields)
    g_string_append (
        text, "capssetter caps=video/x-raw,interlace-mode=progressive ! ");
  else if (info->interlace_mode == GST_VIDEO_INTERLACE_MODE_MIXED && is_x264)
    g_string_append_printf (text,
        "capssetter "
        "caps=\"video/x-raw,interlace-mode=interleaved,field-order=%s\" ! ",
        gst_video_field_order_to_string (GST_VIDEO_INFO_FIELD_ORDER (info)));
  g_string_append_printf (text, "%s %s%d", encoder->factory, encoder->settings,
      quality_setting (encoder, job->options->quality));
  if (has_unequal_fields)
    job_warn (
        job, "H.264 of %d rows cannot be marked as interlaced", info->height);
  else if (GST_VIDEO_INFO_IS_INTERLACED (info) && encoder->interlaced)
    g_string_append_printf (text, " %s", encoder->interlaced);
  else if (GST_VIDEO_INFO_IS_INTERLACED (info))
    job_warn (job, "%s cannot mark video as interlaced", encoder->factory);
  if (job->is_live && encoder->factory[0] == 'x')
    g_string_append (text, " speed-preset=veryfast");
  if (g_str_equal (encoder->caps, "video/x-prores"))
    keep_variant (text, coded);
  return parse_bin (text->str, TRUE, error);
}
