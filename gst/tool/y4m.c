/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "y4m.h"

#include <gst/app/app.h>
#include <stdio.h>
#include <sys/stat.h>

#define MAGIC "YUV4MPEG2 "
#define FRAME "FRAME\n"
#define FULL_RANGE "XCOLORRANGE=FULL"

/* The header's name of each format, and GStreamer's. */
static const char *const formats[][2] = { { "420", "I420" },
  { "420jpeg", "I420" }, { "420mpeg2", "I420" }, { "420paldv", "I420" },
  { "411", "Y41B" }, { "422", "Y42B" }, { "444", "Y444" }, { "mono", "GRAY8" },
  { "420p10", "I420_10LE" }, { "422p10", "I422_10LE" },
  { "444p10", "Y444_10LE" }, { "420p12", "I420_12LE" },
  { "422p12", "I422_12LE" }, { "444p12", "Y444_12LE" },
  { "444p16", "Y444_16LE" }, { "mono16", "GRAY16_LE" } };

/* What stands beside @name, which is in this @column. */
static const char *
translate (const char *name, int column)
{
  for (gsize i = 0; i < G_N_ELEMENTS (formats); i++) {
    if (g_str_equal (formats[i][column], name))
      return formats[i][1 - column];
  }
  return "";
}

static gsize
row_size (const GstVideoInfo *info, guint plane)
{
  return (gsize) GST_VIDEO_INFO_COMP_WIDTH (info, plane) *
      GST_VIDEO_INFO_COMP_PSTRIDE (info, plane);
}

static gsize
stored_size (const GstVideoInfo *info)
{
  gsize size = strlen (FRAME);

  for (guint i = 0; i < GST_VIDEO_INFO_N_PLANES (info); i++)
    size += row_size (info, i) * GST_VIDEO_INFO_COMP_HEIGHT (info, i);
  return size;
}

typedef struct {
  FILE *file;
  GstVideoInfo info;
  off_t start; /* of the first frame */
  guint64 next;
} Reader;

static void
free_reader (gpointer data)
{
  (void) fclose (((Reader *) data)->file);
  g_free (data);
}

static GstClockTime
time_of (const Reader *reader, guint64 frame)
{
  return gst_util_uint64_scale (
      frame, GST_SECOND * reader->info.fps_d, reader->info.fps_n);
}

static gboolean
read_rows (Reader *reader, GstBuffer *buffer)
{
  const GstVideoInfo *info = &reader->info;
  gboolean whole = TRUE;
  GstMapInfo map;

  gst_buffer_map (buffer, &map, GST_MAP_WRITE);
  for (guint i = 0; i < GST_VIDEO_INFO_N_PLANES (info); i++) {
    for (gssize y = 0; whole && y < GST_VIDEO_INFO_COMP_HEIGHT (info, i); y++)
      whole = fread (map.data + info->offset[i] + y * info->stride[i],
                  row_size (info, i), 1, reader->file) == 1;
  }
  gst_buffer_unmap (buffer, &map);
  return whole;
}

static void
read_frame (GstAppSrc *source, guint length, gpointer data)
{
  Reader *reader = data;
  char line[256];

  if (!fgets (line, sizeof line, reader->file) && feof (reader->file)) {
    gst_app_src_end_of_stream (source);
    return;
  }

  g_autoptr (GstBuffer) buffer =
      gst_buffer_new_allocate (NULL, reader->info.size, NULL);
  if (ferror (reader->file) || !g_str_has_prefix (line, "FRAME") ||
      !read_rows (reader, buffer)) {
    GST_ELEMENT_ERROR (
        source, STREAM, DEMUX, ("it is truncated or damaged"), (NULL));
    return;
  }
  GST_BUFFER_PTS (buffer) = time_of (reader, reader->next++);
  GST_BUFFER_DURATION (buffer) =
      time_of (reader, reader->next) - GST_BUFFER_PTS (buffer);
  gst_app_src_push_buffer (source, g_steal_pointer (&buffer));
}

static gboolean
seek_frame (GstAppSrc *source, guint64 time, gpointer data)
{
  Reader *reader = data;

  reader->next = gst_util_uint64_scale (
      time, reader->info.fps_n, GST_SECOND * reader->info.fps_d);
  return fseeko (reader->file,
             reader->start +
                 (off_t) (reader->next * stored_size (&reader->info)),
             SEEK_SET) == 0;
}

/* Leaves @a and @b as they are unless @text is a ratio of positive numbers. */
static void
parse_ratio (const char *text, int *a, int *b)
{
  char *rest;
  const gint64 first = g_ascii_strtoll (text, &rest, 10);
  const gint64 second = *rest == ':' ? g_ascii_strtoll (rest + 1, NULL, 10) : 1;

  if (MIN (first, second) > 0 && MAX (first, second) <= G_MAXINT) {
    *a = (int) first;
    *b = (int) second;
  }
}

static gboolean
parse_header (char *line, GstVideoInfo *info)
{
  g_auto (GStrv) fields = g_strsplit (g_strchomp (line), " ", -1);
  const char *values[128] = {
    ['C'] = "420", ['I'] = "p", ['W'] = "", ['H'] = "", ['F'] = "", ['A'] = ""
  };
  int width = 0, height = 0, unused;

  for (char **field = fields; *field; field++) {
    if (g_ascii_isupper (**field))
      values[(int) **field] = *field + 1;
  }
  parse_ratio (values['W'], &width, &unused);
  parse_ratio (values['H'], &height, &unused);

  const GstVideoFormat format =
      gst_video_format_from_string (translate (values['C'], 0));
  const gboolean interlaced = *values['I'] == 't' || *values['I'] == 'b';
  if (format == GST_VIDEO_FORMAT_UNKNOWN || MIN (width, height) == 0 ||
      !gst_video_info_set_interlaced_format (info, format,
          interlaced ? GST_VIDEO_INTERLACE_MODE_INTERLEAVED
                     : GST_VIDEO_INTERLACE_MODE_PROGRESSIVE,
          width, height))
    return FALSE;
  info->fps_n = USUAL_RATE;
  parse_ratio (values['F'], &info->fps_n, &info->fps_d);
  parse_ratio (values['A'], &info->par_n, &info->par_d);
  if (g_strv_contains ((const char *const *) fields, FULL_RANGE))
    info->colorimetry.range = GST_VIDEO_COLOR_RANGE_0_255;
  if (interlaced)
    GST_VIDEO_INFO_FIELD_ORDER (info) = *values['I'] == 't'
        ? GST_VIDEO_FIELD_ORDER_TOP_FIELD_FIRST
        : GST_VIDEO_FIELD_ORDER_BOTTOM_FIELD_FIRST;
  return TRUE;
}

gboolean
y4m_is_file (const char *path)
{
  char head[sizeof MAGIC] = "";

  read_head (path, head, strlen (MAGIC));
  return g_str_equal (head, MAGIC);
}

GstElement *
y4m_make_source (const char *path, GError **error)
{
  Reader reader = { .file = fopen (path, "rb") };
  char line[4096];
  struct stat status;

  if (!reader.file || fstat (fileno (reader.file), &status) != 0 ||
      !fgets (line, sizeof line, reader.file) ||
      !parse_header (line, &reader.info) ||
      stored_size (&reader.info) > (gsize) status.st_size) {
    job_fail (error, "it is damaged, or an unknown kind of Y4M");
    if (reader.file)
      (void) fclose (reader.file);
    return NULL;
  }
  reader.start = ftello (reader.file);

  g_autoptr (GstCaps) caps = gst_video_info_to_caps (&reader.info);
  GstElement *source = gst_element_factory_make_full ("appsrc", "caps", caps,
      "format", GST_FORMAT_TIME, "stream-type", GST_APP_STREAM_TYPE_SEEKABLE,
      "duration",
      time_of (&reader,
          (status.st_size - reader.start) / stored_size (&reader.info)),
      NULL);
  gst_app_src_set_callbacks (GST_APP_SRC (source),
      &(GstAppSrcCallbacks){ .need_data = read_frame, .seek_data = seek_frame },
      g_memdup2 (&reader, sizeof reader), free_reader);
  return source;
}

typedef struct {
  GstElement parent;
  GstPad *srcpad;
  gboolean has_header;
} Y4mMux;
typedef GstElementClass Y4mMuxClass;

GType y4m_mux_get_type (void);
G_DEFINE_TYPE (Y4mMux, y4m_mux, GST_TYPE_ELEMENT)

static void
add_header (GString *out, const GstVideoFrame *frame)
{
  const GstVideoInfo *info = &frame->info;

  g_string_append_printf (out, MAGIC "C%s W%d H%d I%s F%d:%d A%d:%d%s\n",
      translate (info->finfo->name, 1), info->width, info->height,
      !GST_VIDEO_FRAME_IS_INTERLACED (frame) ? "p"
          : GST_VIDEO_FRAME_IS_TFF (frame)   ? "t"
                                             : "b",
      info->fps_n, info->fps_d, info->par_n, info->par_d,
      info->colorimetry.range == GST_VIDEO_COLOR_RANGE_0_255 ? " " FULL_RANGE
                                                             : "");
}

static GstFlowReturn
write_frame (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  Y4mMux *self = (Y4mMux *) parent;
  g_autoptr (GstBuffer) owned = buffer;
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  GstVideoFrame frame;
  GstVideoInfo info;

  if (!caps || !gst_video_info_from_caps (&info, caps) ||
      !gst_video_frame_map (&frame, &info, owned, GST_MAP_READ))
    return GST_FLOW_NOT_NEGOTIATED;

  GString *out = g_string_sized_new (stored_size (&info));
  if (!self->has_header)
    add_header (out, &frame);
  self->has_header = TRUE;
  g_string_append (out, FRAME);
  for (guint i = 0; i < GST_VIDEO_INFO_N_PLANES (&info); i++) {
    for (gssize y = 0; y < GST_VIDEO_INFO_COMP_HEIGHT (&info, i); y++)
      g_string_append_len (out,
          (const char *) frame.data[i] + y * frame.info.stride[i],
          (gssize) row_size (&info, i));
  }
  gst_video_frame_unmap (&frame);

  const gsize size = out->len;
  return gst_pad_push (
      self->srcpad, gst_buffer_new_wrapped (g_string_free (out, FALSE), size));
}

static void
y4m_mux_class_init (Y4mMuxClass *klass)
{
  g_autoptr (GstCaps) raw = gst_caps_new_empty ();

  for (gsize i = 0; i < G_N_ELEMENTS (formats); i++)
    raw = gst_caps_merge_structure (raw,
        gst_structure_new (
            "video/x-raw", "format", G_TYPE_STRING, formats[i][1], NULL));
  raw = gst_caps_simplify (raw);
  gst_element_class_add_pad_template (
      klass, gst_pad_template_new ("sink", GST_PAD_SINK, GST_PAD_ALWAYS, raw));
  gst_element_class_set_static_metadata (
      klass, "Y4M muxer", "Codec/Muxer", "Writes YUV4MPEG2", "gst-guided");
}

static void
y4m_mux_init (Y4mMux *self)
{
  GstPad *sinkpad = gst_pad_new_from_template (
      gst_element_get_pad_template (GST_ELEMENT (self), "sink"), "sink");

  self->srcpad = gst_pad_new ("src", GST_PAD_SRC);
  gst_pad_set_chain_function (sinkpad, write_frame);
  gst_element_add_pad (GST_ELEMENT (self), sinkpad);
  gst_element_add_pad (GST_ELEMENT (self), self->srcpad);
}

void
y4m_register_muxer (void)
{
  gst_element_register (NULL, Y4M_MUXER, GST_RANK_NONE, y4m_mux_get_type ());
}
