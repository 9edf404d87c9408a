/* This is the entry point of the gst-guided command. It parses the options,
 * runs each input through route.c, and sets the exit status.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "config.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <locale.h>

#include "camera.h"
#include "encoder.h"
#include "reader.h"
#include "route.h"

GST_PLUGIN_STATIC_DECLARE (guided);

enum {
  STATUS_FAILED = 1,
  STATUS_USAGE = 2,
  STATUS_INTERRUPTED = 130
};

static void
append_size (GString *text, const char *words, const char *path)
{
  GStatBuf status;

  if (!is_standard_stream (path) && g_stat (path, &status) == 0 &&
      S_ISREG (status.st_mode)) {
    g_autofree gchar *size = g_format_size (status.st_size);

    g_string_append_printf (text, "%s%s", words, size);
  }
}

static void
print_summary (const Job *job)
{
  g_autoptr (GString) text = g_string_new ("done");

  if (job->noise >= 0)
    g_string_printf (text, "noise sigma %.1f (8-bit)", 255 * job->noise);
  append_size (text, ", ", job->output);
  append_size (text, " from ", job->input);
  (is_standard_stream (job->output) ? g_printerr : g_print) ("%s: %s%s\n",
      job->output, text->str,
      count_interrupts () && !job->is_live ? ", stopped early" : "");
}

/* @names holds those that a batch has used, and is NULL for a single input. */
static gboolean
run (const Options *options, const char *input, const char *output,
    GHashTable *names)
{
  g_autoptr (GHashTable) warnings =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  Job job = { options, input, output, .noise = -1, .warnings = warnings };
  g_autofree gchar *name = names ? route_name_output (&job) : NULL;
  g_autofree gchar *path =
      names ? g_build_filename (options->folder, name, NULL) : NULL;
  g_autoptr (GError) error = NULL;

  job.output = names ? path : output;
  if (names && !g_hash_table_add (names, g_steal_pointer (&name)))
    fail (&error, "an earlier input has the same name");
  else if (names && g_mkdir_with_parents (options->folder, 0777) != 0)
    fail (&error, "cannot make %s: %s", options->folder, g_strerror (errno));
  else if (route_run (&job, &error) && job.output && !options->quiet)
    print_summary (&job);
  if (error)
    job_print (&job, "%s", error->message);
  return !error;
}

static gboolean
run_all (const Options *options, const char *output)
{
  g_autoptr (GHashTable) names =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  gboolean done = TRUE;

  /* File URIs become paths first, so that no output overwrites a later
   * input. */
  for (char **input = options->inputs; input && *input; input++) {
    gchar *path =
        is_uri (*input) ? g_filename_from_uri (*input, NULL, NULL) : NULL;

    if (path) {
      g_free (*input);
      *input = path;
    }
  }
  for (char **input = options->inputs; input && *input && !count_interrupts ();
       input++)
    done &= run (options, *input, output, options->folder ? names : NULL);
  return done;
}

static gboolean
check_usage (
    Options *options, const char *size, const char *output, GError **error)
{
  const double times[] = { options->start, options->duration, options->segment,
    options->timeout, options->rate };
  const char *port = options->serve && strchr (options->serve, ':')
      ? strrchr (options->serve, ':') + 1
      : options->serve;

  options->has_quality = options->quality != G_MININT;
  if (!options->has_quality)
    options->quality = 80;
  if (options->quality < 1 || options->quality > 100)
    return fail (error, "--quality is from 1 to 100");
  if (options->depth && options->depth != 8 && options->depth != 10 &&
      options->depth != 12)
    return fail (error, "--depth is 8, 10 or 12");
  if (options->depth > 8 && options->compare)
    return fail (error, "--compare has 8 bits, so it takes no greater --depth");
  if (!(options->strength >= 0 || options->strength == -G_MAXDOUBLE))
    return fail (error, "--strength is 0 or more");
  for (gsize i = 0; i < G_N_ELEMENTS (times); i++) {
    if (!(times[i] >= 0 && times[i] < 1e9))
      return fail (error,
          "--start, --duration, --segment, --timeout and --rate are 0 or more");
  }
  options->offset = llrint (options->start * SECOND);
  options->limit = options->duration > 0 ? llrint (options->duration * SECOND)
                                         : G_MAXINT64 / 2;
  if (size &&
      !g_regex_match_simple ("^[1-9]\\d{0,4}x[1-9]\\d{0,4}$", size, 0, 0))
    return fail (error, "--size is WIDTHxHEIGHT");
  options->width = size ? (int) strtol (size, NULL, 10) : 0;
  options->height = size ? (int) strtol (strchr (size, 'x') + 1, NULL, 10) : 0;
  if (port &&
      !g_ascii_string_to_unsigned (port, 10, 1, G_MAXUINT16, NULL, NULL))
    return fail (error, "--serve takes [ADDRESS:]PORT");
  if (options->codec && !encoder_find (options->codec))
    return fail (error, "FFmpeg has no video encoder \"%s\"", options->codec);
  if ((options->segment > 0 || options->format) && !options->folder && !output)
    return fail (error, "--segment and --format need an output");
  if (options->segment > 0 && is_standard_stream (output))
    return fail (error, "--segment needs the name of a file");
  return !(output && is_uri (output)) ||
      fail (error, "the output is a file, a device or -, and not a URI");
}

int
main (int argc, char **argv)
{
  static Options options = {
    .strength = -G_MAXDOUBLE, .quality = G_MININT, .timeout = 10
  };
  static gchar *size, *output;
  static gboolean version, lists_cameras;
  const GOptionEntry entries[] = {
    { "strength", 's', 0, G_OPTION_ARG_DOUBLE, &options.strength,
        "Below 1 keeps some noise, and above 1 removes more (default 1)",
        "FACTOR" },
    { "preset", 'p', 0, G_OPTION_ARG_STRING, &options.preset,
        "best (default for videos), live, fast, keep-grain or restore",
        "NAME" },
    { "filter", 0, 0, G_OPTION_ARG_STRING, &options.filter,
        "Use these elements in place of guideddenoise", "\"ELEMENT ! ...\"" },
    { "compare", 'c', 0, G_OPTION_ARG_NONE, &options.compare,
        "Put before and after side by side", NULL },
    { "start", 0, 0, G_OPTION_ARG_DOUBLE, &options.start,
        "Start this far into the input", "SECONDS" },
    { "duration", 0, 0, G_OPTION_ARG_DOUBLE, &options.duration,
        "Stop after this long", "SECONDS" },
    { "quality", 0, 0, G_OPTION_ARG_INT, &options.quality,
        "Of the encoder, from 1 to 100 (default 80)", "NUMBER" },
    { "depth", 0, 0, G_OPTION_ARG_INT, &options.depth,
        "Filter and encode video with 8, 10 or 12 bits", "BITS" },
    { "deinterlace", 0, 0, G_OPTION_ARG_NONE, &options.deinterlace,
        "Make a frame of each field of interlaced video", NULL },
    { "format", 0, 0, G_OPTION_ARG_STRING, &options.format,
        "The container, in place of OUTPUT's extension", "NAME" },
    { "codec", 0, 0, G_OPTION_ARG_STRING, &options.codec,
        "FFmpeg's name of the video encoder or codec", "NAME" },
    { "output-dir", 'd', 0, G_OPTION_ARG_FILENAME, &options.folder,
        "Treat every argument as an input, and write here", "FOLDER" },
    { "force", 'f', 0, G_OPTION_ARG_NONE, &options.force,
        "Overwrite an existing output, though never an input", NULL },
    { "segment", 0, 0, G_OPTION_ARG_DOUBLE, &options.segment,
        "Start a new file of a recording this often", "SECONDS" },
    { "timeout", 0, 0, G_OPTION_ARG_DOUBLE, &options.timeout,
        "Give up after this long with no frame (default 10; 0: never)",
        "SECONDS" },
    { "size", 0, 0, G_OPTION_ARG_STRING, &size, "The size to ask of a webcam",
        "WIDTHxHEIGHT" },
    { "rate", 0, 0, G_OPTION_ARG_DOUBLE, &options.rate,
        "The frame rate to ask of a webcam", "NUMBER" },
    { "list-cameras", 0, 0, G_OPTION_ARG_NONE, &lists_cameras,
        "List the webcams and their modes", NULL },
    { "virtual-camera", 0, 0, G_OPTION_ARG_STRING, &options.virtual_camera,
        "Offer the result as a camera, through PipeWire", "NAME" },
    { "serve", 0, 0, G_OPTION_ARG_STRING, &options.serve,
        "Serve the result over RTSP, at /stream", "[ADDRESS:]PORT" },
    { "quiet", 'q', 0, G_OPTION_ARG_NONE, &options.quiet,
        "Print only warnings and errors", NULL },
    { "version", 0, 0, G_OPTION_ARG_NONE, &version, "Print the version", NULL },
    { G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &options.inputs,
        NULL, "INPUT [OUTPUT]" },
    { NULL, 0, 0, 0, NULL, NULL, NULL },
  };
  g_autoptr (GOptionContext) context = g_option_context_new (NULL);
  g_autoptr (GError) error = NULL;

  (void) setlocale (LC_CTYPE, "");
  g_option_context_set_summary (context,
      "Denoises a video, a picture, a camera device or a URI. The extension\n"
      "of OUTPUT picks the container, and - is standard input or output.\n"
      "With no OUTPUT it shows a window.");
  g_option_context_add_main_entries (context, entries, NULL);
  if (g_option_context_parse (context, &argc, &argv, &error) && !version &&
      !lists_cameras) {
    if (!options.inputs)
      fail (&error, "no input");
    else if (!options.folder && g_strv_length (options.inputs) > 2)
      fail (&error, "several inputs need --output-dir");
    else if (!options.folder)
      output = g_steal_pointer (&options.inputs[1]);
  }
  if (error || !check_usage (&options, size, output, &error)) {
    g_autofree gchar *message = redact_message (error->message);

    g_printerr ("gst-guided: %s; see gst-guided --help\n", message);
    return STATUS_USAGE;
  }
  if (version) {
    g_print ("gst-guided %s\n", VERSION);
    return 0;
  }
  g_setenv ("SVT_LOG", "1", FALSE);
  /* GStreamer may write its registry as it starts. */
  catch_signals ();
  gst_init (NULL, NULL);
  GST_PLUGIN_STATIC_REGISTER (guided);
  reader_catch_log ();
  if (lists_cameras) {
    camera_list (&options);
    return 0;
  }

  const gboolean done = run_all (&options, output);
  return count_interrupts () ? STATUS_INTERRUPTED : done ? 0 : STATUS_FAILED;
}
