/* A picture in, a picture out. Within one format the pixels stay as they are
 * stored, with all that describes them. Between formats they are turned
 * upright. SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/app/app.h>
#include <gst/base/gsttypefindhelper.h>
#include <stdio.h>

#include "codecs.h"
#include "jpeg.h"
#include "png.h"

#define BITS_TAG 0x102
#define PHOTOMETRIC_TAG 0x106
#define PALETTE 3
#define SAMPLES_TAG 0x115

typedef enum {
  JPEG,
  PNG,
  TIFF,
  OTHER
} Kind;

gboolean
job_is_picture (const Job *job)
{
  static const char *const types[] = { "image/jpeg", "image/png", "image/tiff",
    "image/bmp", "image/webp", NULL };
  guint8 head[512];
  const gsize size = read_head (job->input, head, sizeof head);
  g_autoptr (GstCaps) caps =
      size ? gst_type_find_helper_for_data (NULL, head, size, NULL) : NULL;

  return caps && !has_extension (job->input, " mjpeg mjpg ") &&
      g_strv_contains (
          types, gst_structure_get_name (gst_caps_get_structure (caps, 0)));
}

static void
take_error (GstElement *pipeline, GError **error)
{
  GstMessage *message;

  while ((message = gst_bus_pop (GST_ELEMENT_BUS (pipeline)))) {
    g_autofree gchar *missing = describe_missing_plugin (message);

    if (missing)
      job_fail (error, "%s", missing);
    if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR && !*error)
      gst_message_parse_error (message, error, NULL);
    gst_message_unref (message);
  }
}

/* Sends @sample through @bin. It takes both, and passes on a NULL for either.
 */
static GstSample *
pass (GstSample *sample, GstElement *bin, GError **error)
{
  g_autoptr (GstSample) owned = sample;
  g_autoptr (GstElement) middle = bin ? gst_object_ref_sink (bin) : NULL;
  GstSample *result = NULL;

  if (!owned || !middle)
    return NULL;

  g_autoptr (GstElement) pipeline =
      gst_object_ref_sink (gst_pipeline_new (NULL));
  GstElement *source =
      gst_element_factory_make_full ("appsrc", "format", GST_FORMAT_TIME, NULL);
  GstElement *sink =
      gst_element_factory_make_full ("appsink", "sync", FALSE, NULL);
  gst_bin_add_many (GST_BIN (pipeline), source, middle, sink, NULL);
  gst_element_link_many (source, middle, sink, NULL);
  gst_element_set_state (pipeline, GST_STATE_PLAYING);
  gst_app_src_push_sample (GST_APP_SRC (source), owned);
  gst_app_src_end_of_stream (GST_APP_SRC (source));
  for (gboolean ended = FALSE; !result && !ended && !*error;) {
    ended = gst_app_sink_is_eos (GST_APP_SINK (sink));
    result =
        gst_app_sink_try_pull_sample (GST_APP_SINK (sink), GST_SECOND / 10);
    take_error (pipeline, error);
    if (job_interrupts ())
      job_fail (error, "interrupted, and nothing is written");
  }
  gst_element_set_state (pipeline, GST_STATE_NULL);
  if (!result)
    job_fail (error, "the picture is truncated or damaged");
  if (*error)
    g_clear_pointer (&result, gst_sample_unref);
  return result;
}

static GstSample *
pass_through (GstSample *sample, const char *factory, const char *package,
    const char *format, GError **error)
{
  g_autoptr (GstElement) probe =
      sample ? make_element (factory, package, error) : NULL;
  g_autofree gchar *text =
      g_strdup_printf ("identity name=first ! %s ! identity name=last", format);
  GstElement *bin = probe && gst_object_ref_sink (probe)
      ? parse_bin (text, FALSE, error)
      : NULL;

  if (bin) {
    add_ghost_pad (bin, "first", "sink");
    add_ghost_pad (bin, "last", "src");
  }
  return pass (sample, bin, error);
}

static GstSample *
convert (GstSample *sample, const char *format, GError **error)
{
  g_autofree gchar *text = g_strconcat (
      "videoconvert dither=none ! video/x-raw,format=", format, NULL);

  return pass_through (sample, "videoconvert", BASE, text, error);
}

/* Takes @caps. */
static GstSample *
make_sample (GBytes *data, GstCaps *caps)
{
  g_autoptr (GstBuffer) buffer = gst_buffer_new_wrapped_bytes (data);
  g_autoptr (GstCaps) owned = caps;

  GST_BUFFER_PTS (buffer) = 0;
  GST_BUFFER_DURATION (buffer) = GST_SECOND;
  return gst_sample_new (buffer, owned, NULL, NULL);
}

static GstVideoInfo
info_of (GstSample *sample)
{
  GstVideoInfo info;

  gst_video_info_from_caps (&info, gst_sample_get_caps (sample));
  return info;
}

/* PNG's samples pass as ARGB64, which holds every kind. */
static const int channel_of[5][4] = { { 0 }, { -1, 0, 0, 0 }, { 1, 0, 0, 0 },
  { -1, 0, 1, 2 }, { 3, 0, 1, 2 } };

static GstSample *
read_png (GBytes *file, const PngShape *shape, GError **error)
{
  g_autoptr (GBytes) samples = png_read (file, shape, error);
  const gsize count = (gsize) shape->width * shape->height,
              size = shape->depth / 8;
  guint16 *argb = samples ? g_try_new (guint16, 4 * count) : NULL;
  GstVideoInfo info;

  if (!argb) {
    job_fail (error, "out of memory");
    return NULL;
  }
  for (gsize i = 0; i < 4 * count; i++) {
    const int channel = channel_of[shape->channels][i % 4];
    const guint8 *sample = (const guint8 *) g_bytes_get_data (samples, NULL) +
        (i / 4 * shape->channels + MAX (channel, 0)) * size;

    argb[i] = channel < 0 ? G_MAXUINT16 : sample[0] << 8 | sample[size - 1];
  }
  gst_video_info_set_format (
      &info, GST_VIDEO_FORMAT_ARGB64, shape->width, shape->height);
  info.fps_n = 1;

  g_autoptr (GBytes) data = g_bytes_new_take (argb, 8 * count);
  GstSample *sample = make_sample (data, gst_video_info_to_caps (&info));
  return shape->depth == 8 ? convert (sample, "RGBA", error) : sample;
}

static GstSample *
decode (
    const Job *job, GBytes *file, Kind kind, PngShape *shape, GError **error)
{
  if (kind == PNG && png_read_shape (file, shape))
    return read_png (file, shape, error);
  if (kind == JPEG && !jpeg_is_whole (file)) {
    job_fail (error, "the picture is truncated");
    return NULL;
  }
  if ((kind == PNG && shape->depth == 16) ||
      (kind == TIFF && exif_short (file, BITS_TAG) > 8 &&
          exif_short (file, SAMPLES_TAG) > 1)) {
    job_fail (error,
        "GStreamer would damage this kind of 16-bit picture: save it as a PNG "
        "without interlacing");
    return NULL;
  }
  if (kind == TIFF &&
      (exif_short (file, SAMPLES_TAG) == 2 ||
          (exif_short (file, BITS_TAG) <= 1 &&
              exif_short (file, PHOTOMETRIC_TAG) != PALETTE))) {
    job_fail (error,
        "GStreamer cannot read TIFF of 1 bit, or of grey with alpha: save it "
        "as a PNG");
    return NULL;
  }

  GstSample *sample = make_sample (file,
      gst_type_find_helper_for_data (
          NULL, g_bytes_get_data (file, NULL), g_bytes_get_size (file), NULL));
  if (kind == JPEG)
    sample = pass (sample, make_jpeg_decoder (job, file, TRUE, error), error);
  else if (kind == TIFF)
    sample = pass_through (sample, "avdec_tiff", LIBAV, "avdec_tiff", error);
  else
    sample = pass_through (sample, "decodebin", BASE, "decodebin", error);
  if (sample) {
    const GstVideoInfo info = info_of (sample);

    shape->depth = GST_VIDEO_INFO_COMP_DEPTH (&info, 0) > 8 ? 16 : 8;
    shape->channels = (GST_VIDEO_INFO_IS_GRAY (&info) ? 1 : 3) +
        (GST_VIDEO_INFO_HAS_ALPHA (&info) ||
            GST_VIDEO_FORMAT_INFO_HAS_PALETTE (info.finfo));
  }
  return sample;
}

/* Turns ARGB64 by an EXIF orientation. It takes @sample. */
static GstSample *
turn (GstSample *sample, int orientation)
{
  g_autoptr (GstSample) owned = sample;
  const GstVideoInfo in = info_of (sample);
  const gboolean swaps = orientation >= 5;
  const gboolean from_right =
      orientation == 2 || orientation == 3 || orientation >= 7;
  const gboolean from_below = orientation == 3 || orientation == 4 ||
      orientation == 6 || orientation == 7;
  guint64 *pixels = g_new (guint64, (gsize) in.width * in.height);
  GstVideoInfo out;
  GstMapInfo map;

  gst_video_info_set_format (&out, GST_VIDEO_FORMAT_ARGB64,
      swaps ? in.height : in.width, swaps ? in.width : in.height);
  out.fps_n = 1;
  gst_buffer_map (gst_sample_get_buffer (owned), &map, GST_MAP_READ);
  for (gsize y = 0; y < (gsize) out.height; y++) {
    for (gsize x = 0; x < (gsize) out.width; x++) {
      const gsize column = swaps ? y : x, row = swaps ? x : y;

      memcpy (pixels + y * out.width + x,
          map.data +
              8 *
                  ((from_below ? in.height - 1 - row : row) * in.width +
                      (from_right ? in.width - 1 - column : column)),
          8);
    }
  }
  gst_buffer_unmap (gst_sample_get_buffer (owned), &map);

  g_autoptr (GBytes) data = g_bytes_new_take (pixels, out.size);
  return make_sample (data, gst_video_info_to_caps (&out));
}

/* It takes @sample, which may be NULL. */
static GBytes *
bytes_of (GstSample *sample)
{
  g_autoptr (GstSample) owned = sample;
  gpointer data;
  gsize size;

  if (!owned)
    return NULL;
  gst_buffer_extract_dup (
      gst_sample_get_buffer (owned), 0, G_MAXSIZE, &data, &size);
  return g_bytes_new_take (data, size);
}

static GBytes *
encode_png (GstSample *sample, PngShape shape, GBytes *like, GBytes *exif,
    GError **error)
{
  shape.width = info_of (sample).width;
  shape.height = info_of (sample).height;

  g_autoptr (GBytes) data = bytes_of (convert (sample, "ARGB64", error));
  if (!data)
    return NULL;

  const guint16 *argb = g_bytes_get_data (data, NULL);
  const gsize count = (gsize) shape.width * shape.height,
              size = shape.depth / 8;
  guint8 *samples = g_malloc (count * shape.channels * size);
  for (gsize i = 0; i < 4 * count; i++) {
    const int channel = channel_of[shape.channels][i % 4];
    guint8 *target =
        samples + (i / 4 * shape.channels + MAX (channel, 0)) * size;

    if (channel >= 0) {
      target[size - 1] = argb[i] & 255;
      target[0] = argb[i] >> 8;
    }
  }

  g_autoptr (GBytes) rows =
      g_bytes_new_take (samples, count * shape.channels * size);
  return png_write (rows, &shape, like, exif);
}

/* The encoder takes any YUV for JPEG's own, which is BT.601 at full range. */
static GBytes *
encode_jpeg (const Job *job, GstSample *sample, const PngShape *shape,
    GBytes *like, GBytes *exif, GError **error)
{
  const int quality = job->options->quality;
  const GstVideoInfo info = info_of (sample);
  g_autofree gchar *text = g_strdup_printf (
      "videoconvert dither=none ! jpegenc idct-method=islow quality=%d",
      quality < 80 ? 10 + quality * 85 / 80 : 95 + (quality - 80) / 4);

  if (shape->depth > 8 || shape->channels % 2 == 0)
    job_warn (job, "JPEG has 8 bits and no alpha");
  if (!like || job->options->compare || !GST_VIDEO_INFO_IS_YUV (&info))
    sample = convert (sample,
        shape->channels <= 2 ? "GRAY8" : "Y444,colorimetry=1:4:0:0", error);

  g_autoptr (GBytes) file =
      bytes_of (pass_through (sample, "jpegenc", GOOD, text, error));
  return file ? jpeg_describe (file, like, exif) : NULL;
}

static GBytes *
encode_tiff (
    const Job *job, GstSample *sample, const PngShape *shape, GError **error)
{
  const char *format = shape->channels == 1
      ? (shape->depth > 8 ? "GRAY16_LE" : "GRAY8")
      : shape->channels == 3 ? "RGB"
                             : "RGBA";

  if (shape->depth > 8 && shape->channels > 1) {
    job_fail (
        error, "GStreamer cannot write 16-bit colour as TIFF: write a PNG");
    gst_sample_unref (sample);
    return NULL;
  }
  return bytes_of (pass_through (convert (sample, format, error), "avenc_tiff",
      LIBAV, "avenc_tiff", error));
}

static Kind
kind_of_file (GBytes *file)
{
  const char *start = g_bytes_get_data (file, NULL);

  return jpeg_is (file)                              ? JPEG
      : png_is (file)                                ? PNG
      : start && start[0] && strchr ("IM", start[0]) ? TIFF
                                                     : OTHER;
}

static gboolean
has_chunk (GBytes *file, const char *type)
{
  g_autoptr (GBytes) chunk = png_is (file) ? png_chunk (file, type) : NULL;

  return chunk != NULL;
}

/* @shape is that of the decoded picture. */
static void
warn_of_losses (
    const Job *job, GBytes *file, const PngShape *shape, gboolean keeps_profile)
{
  const Kind kind = kind_of_file (file);

  if (has_chunk (file, "acTL") || (kind == TIFF && tiff_has_more_pages (file)))
    job_warn (job, "only the first of its pictures is kept");
  if (has_chunk (file, "tRNS") && shape->channels % 2 == 1)
    job_warn (job, "its transparent colour becomes opaque");
  if (!keeps_profile &&
      (has_chunk (file, "iCCP") || (kind == JPEG && jpeg_has_profile (file))))
    job_warn (job, "its colour profile is left out, so colours may shift");
}

static gboolean
save (const Job *job, GBytes *data, GError **error)
{
  FILE *file = fopen (job->temporary, "wb");
  const gboolean written = file &&
      fwrite (
          g_bytes_get_data (data, NULL), g_bytes_get_size (data), 1, file) == 1;

  return ((file && fclose (file) == 0) && written) ||
      job_fail (
          error, "cannot write %s: the disk is full or failing", job->output);
}

gboolean
job_run_picture (Job *job, GError **error)
{
  const Kind to = has_extension (job->output, " jpg jpeg ") ? JPEG
      : has_extension (job->output, " png ")                ? PNG
      : has_extension (job->output, " tif tiff ")           ? TIFF
                                                            : OTHER;
  gchar *contents;
  gsize size;

  if (to == OTHER && !container_for (job->output, NULL))
    return job_fail (error,
        "the name of a picture must end in one of: jpg jpeg png tif tiff");
  if (!g_file_get_contents (job->input, &contents, &size, error))
    return FALSE;

  g_autoptr (GBytes) file = g_bytes_new_take (contents, size);
  const Kind from = kind_of_file (file);
  GBytes *like =
      from == to && (to == JPEG || to == PNG) && !job->options->compare ? file
                                                                        : NULL;
  g_autoptr (GBytes) exif = from == JPEG ? jpeg_exif (file)
      : from == PNG                      ? png_chunk (file, "eXIf")
      : from == TIFF                     ? g_bytes_ref (file)
                                         : NULL;
  int orientation = 1;
  g_autoptr (GBytes) upright =
      exif && !like ? exif_take_orientation (exif, &orientation) : NULL;
  PngShape shape = { 0 };
  GstSample *sample = decode (job, file, from, &shape, error);

  if (sample && orientation > 1) {
    sample = convert (sample, "ARGB64", error);
    sample = sample ? turn (sample, orientation) : NULL;
  }
  if (!sample)
    return FALSE;
  warn_of_losses (job, file, &shape, like != NULL);
  if (to == OTHER) {
    g_autoptr (GstSample) still = convert (sample, "I420", error);

    job->still = still;
    return still && job_run_video (job, error);
  }
  if (from == TIFF || (exif && to == TIFF))
    job_warn (job, "tags and EXIF data are not carried to or from TIFF");
  if (from == TIFF)
    g_clear_pointer (&upright, g_bytes_unref);

  /* One picture has no future to look at. */
  const GstVideoInfo info = info_of (sample);
  job->is_live = TRUE;
  sample = pass (sample, job_make_filter (job, &info, error), error);

  g_autoptr (GBytes) result = !sample ? NULL
      : to == PNG  ? encode_png (sample, shape, like, upright, error)
      : to == JPEG ? encode_jpeg (job, sample, &shape, like, upright, error)
                   : encode_tiff (job, sample, &shape, error);
  return result && save (job, result, error);
}
