/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "job.h"

#include <signal.h>
#include <stdio.h>

static gint interrupts;

gboolean
job_fail (GError **error, const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  if (error && !*error)
    *error = g_error_new_valist (JOB_ERROR, 0, format, arguments);
  va_end (arguments);
  return FALSE;
}

void
job_warn (const Job *job, const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  g_autofree gchar *text = g_strdup_vprintf (format, arguments);
  va_end (arguments);
  g_printerr ("gst-guided: %s: warning: %s\n", job->input, text);
}

static void
on_signal (int number)
{
  g_atomic_int_inc (&interrupts);
}

void
job_catch_signals (void)
{
  (void) signal (SIGINT, on_signal);
  (void) signal (SIGTERM, on_signal);
  (void) signal (SIGHUP, on_signal);
  /* A limit on file size then fails the write, as a full disk does. */
  (void) signal (SIGXFSZ, SIG_IGN);
}

int
job_interrupts (void)
{
  return g_atomic_int_get (&interrupts);
}

gsize
read_head (const char *path, void *head, gsize size)
{
  FILE *file =
      g_file_test (path, G_FILE_TEST_IS_REGULAR) ? fopen (path, "rb") : NULL;
  const gsize count = file ? fread (head, 1, size, file) : 0;

  if (file)
    (void) fclose (file);
  return count;
}

/* The first element in @bin that has this property. */
static GstElement *
find_with_property (GstElement *bin, const char *name)
{
  for (GList *l = g_list_last (GST_BIN_CHILDREN (bin)); l; l = l->prev) {
    if (g_object_class_find_property (G_OBJECT_GET_CLASS (l->data), name))
      return l->data;
  }
  return NULL;
}

static gboolean
configure (Job *job, GstElement *bin, GError **error)
{
  const Options *options = job->options;
  const char *preset = options->preset ? options->preset
      : options->filter                ? NULL
      : job->is_live                   ? "live"
                                       : "best";
  GstElement *denoiser = find_with_property (bin, "estimated-noise");
  GstElement *strong = find_with_property (bin, "strength");
  g_autoptr (GstElement) with_presets =
      gst_bin_get_by_interface (GST_BIN (bin), GST_TYPE_PRESET);

  if (preset &&
      !(with_presets &&
          gst_preset_load_preset (GST_PRESET (with_presets), preset)))
    return job_fail (error, "the filter has no preset \"%s\"", preset);
  if (options->strength >= 0) {
    GParamSpec *spec = strong
        ? g_object_class_find_property (G_OBJECT_GET_CLASS (strong), "strength")
        : NULL;

    if (!G_IS_PARAM_SPEC_DOUBLE (spec))
      return job_fail (error, "the filter has no strength");
    if (options->strength > G_PARAM_SPEC_DOUBLE (spec)->maximum)
      return job_fail (error, "--strength is at most %g for this filter",
          G_PARAM_SPEC_DOUBLE (spec)->maximum);
    g_object_set (strong, "strength", options->strength, NULL);
  }
  gst_object_replace ((GstObject **) &job->denoiser, (GstObject *) denoiser);
  return TRUE;
}

GstElement *
parse_bin (const char *description, gboolean adds_ghost_pads, GError **error)
{
  return gst_parse_bin_from_description_full (
      description, adds_ghost_pads, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);
}

void
add_ghost_pad (GstElement *bin, const char *child, const char *name)
{
  g_autoptr (GstElement) element = gst_bin_get_by_name (GST_BIN (bin), child);
  g_autoptr (GstPad) pad = gst_element_get_static_pad (element, name);

  gst_element_add_pad (bin, gst_ghost_pad_new (name, pad));
}

#define CONVERT "videoconvert dither=none name="

GstElement *
job_make_filter (Job *job, const GstVideoInfo *info, GError **error)
{
  const char *text = job->options->filter;
  g_autoptr (GError) problem = NULL;
  g_autoptr (GstElement) filter =
      parse_bin (text ? text : "guideddenoise", TRUE, &problem);

  if (!filter) {
    job_fail (
        error, "--filter: %s", problem ? problem->message : "it is empty");
    return NULL;
  }
  gst_object_ref_sink (filter);
  if (!configure (job, filter, error))
    return NULL;

  /* The plain branch waits for as long as the filter delays, and its allocation
   * query would wait for the other's first frame. */
  g_autofree gchar *frame = job->options->compare
      ? g_strdup_printf (CONVERT
            "first ! tee name=before ! identity drop-allocation=true ! "
            "queue max-size-buffers=100 max-size-bytes=0 max-size-time=0 ! "
            "both.sink_0 " CONVERT
            "after ! identity drop-allocation=true ! queue ! both.sink_1 "
            "compositor name=both sink_1::xpos=%d ! video/x-raw,format=%s "
            "! " CONVERT "last",
            info->width, GST_VIDEO_INFO_IS_YUV (info) ? "I420" : "RGBA")
      : g_strdup (CONVERT "before " CONVERT "after");
  GstElement *bin = parse_bin (frame, FALSE, error);
  if (!bin)
    return NULL;

  g_autoptr (GstElement) before = gst_bin_get_by_name (GST_BIN (bin), "before");
  g_autoptr (GstElement) after = gst_bin_get_by_name (GST_BIN (bin), "after");
  gst_bin_add (GST_BIN (bin), filter);
  add_ghost_pad (bin, job->options->compare ? "first" : "before", "sink");
  add_ghost_pad (bin, job->options->compare ? "last" : "after", "src");
  if (!gst_element_link_many (before, filter, after, NULL)) {
    job_fail (error, "--filter must take raw video and give raw video");
    gst_clear_object (&bin);
  }
  return bin;
}
