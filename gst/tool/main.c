/* The gst-guided command: its options, and the care of the user's files.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "config.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <locale.h>
#include <unistd.h>

#include "codecs.h"
#include "y4m.h"

GST_PLUGIN_STATIC_DECLARE (guided);

enum {
  STATUS_FAILED = 1,
  STATUS_USAGE = 2,
  STATUS_INTERRUPTED = 130
};

static gboolean
check_input (Job *job, GError **error)
{
  GStatBuf status;

  if (g_stat (job->input, &status) != 0) {
    const int reason = errno;

    job->is_live = !g_str_has_prefix (job->input, "file:") &&
        !g_str_has_prefix (job->input, "http");
    return (gst_uri_is_valid (job->input) && strstr (job->input, "://")) ||
        job_fail (error, "%s", g_strerror (reason));
  }
  job->is_live = S_ISCHR (status.st_mode);
  if (S_ISDIR (status.st_mode))
    return job_fail (error, "it is a folder");
  return g_access (job->input, R_OK) == 0 ||
      job_fail (error, "%s", g_strerror (errno));
}

static gboolean
check_output (const Job *job, GError **error)
{
  g_autofree gchar *path = g_filename_from_uri (job->input, NULL, NULL);
  GStatBuf in, out;

  if (g_stat (job->output, &out) != 0)
    return TRUE;
  if (g_stat (path ? path : job->input, &in) == 0 && in.st_dev == out.st_dev &&
      in.st_ino == out.st_ino)
    return job_fail (
        error, "writing %s would overwrite the input", job->output);
  if (!S_ISREG (out.st_mode))
    return job_fail (error, "%s is not a regular file", job->output);
  return job->options->force ||
      job_fail (error, "%s exists; --force overwrites it", job->output);
}

/* Beside the output, so that renaming it is one step. */
static gchar *
make_temporary (const char *output, GError **error)
{
  g_autofree gchar *folder = g_path_get_dirname (output);
  g_autofree gchar *path =
      g_build_filename (folder, ".gst-guided-XXXXXX", NULL);
  const int file = g_mkstemp_full (path, O_WRONLY, 0666);

  if (file < 0) {
    job_fail (error, "cannot write in %s: %s", folder, g_strerror (errno));
    return NULL;
  }
  close (file);
  return g_steal_pointer (&path);
}

static gchar *
size_of (const char *path)
{
  GStatBuf status;

  return g_stat (path, &status) == 0 && S_ISREG (status.st_mode)
      ? g_format_size (status.st_size)
      : g_strdup ("a stream");
}

static void
print_summary (const Job *job)
{
  g_autofree gchar *before = size_of (job->input);
  g_autofree gchar *after = size_of (job->output);
  double noise = 0;

  g_print ("%s: ", job->output);
  if (job->denoiser) {
    g_object_get (job->denoiser, "estimated-noise", &noise, NULL);
    g_print ("noise %.1f in 255, ", 255 * noise);
  }
  g_print ("%s from %s%s\n", after, before,
      job_interrupts () ? ", stopped early" : "");
}

static gboolean
write_output (Job *job, GError **error)
{
  g_autofree gchar *temporary =
      check_output (job, error) ? make_temporary (job->output, error) : NULL;

  if (!temporary)
    return FALSE;
  job->temporary = temporary;

  const gboolean done = job_is_picture (job) ? job_run_picture (job, error)
                                             : job_run_video (job, error);
  /* The name may have been taken meanwhile. */
  if ((done || job->keeps_output) && check_output (job, error) &&
      (g_rename (temporary, job->output) == 0 ||
          job_fail (
              error, "cannot write %s: %s", job->output, g_strerror (errno)))) {
    if (!job->options->quiet)
      print_summary (job);
    return done;
  }
  g_unlink (temporary);
  return FALSE;
}

static gboolean
run (const Options *options, const char *input, const char *output)
{
  Job job = { .options = options, .input = input, .output = output };
  g_autoptr (GError) error = NULL;
  const gboolean done = check_input (&job, &error) &&
      (output ? write_output (&job, &error) : job_run_video (&job, &error));

  if (error)
    g_printerr ("gst-guided: %s: %s\n", input,
        g_strdelimit (error->message, "\n", ' '));
  gst_clear_object (&job.denoiser);
  return done;
}

/* An extension that cannot be written stays, so that names stay distinct. */
static gchar *
name_output (const char *input)
{
  g_autofree gchar *name = g_path_get_basename (input);
  const gboolean is_picture = job_is_picture (&(Job){ .input = input });
  const gboolean fits = is_picture
      ? has_extension (name, " jpg jpeg png tif tiff ")
      : container_for (name, NULL) != NULL;

  return g_strconcat (name, fits ? "" : is_picture ? ".png" : ".mkv", NULL);
}

static gboolean
run_batch (const Options *options, char **inputs, const char *folder)
{
  g_autoptr (GHashTable) written =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  gboolean done = g_mkdir_with_parents (folder, 0777) == 0;

  if (!done) {
    g_printerr ("gst-guided: %s: %s\n", folder, g_strerror (errno));
    return FALSE;
  }
  for (char **input = inputs; *input && !job_interrupts (); input++) {
    g_autofree gchar *name = name_output (*input);
    g_autofree gchar *output = g_build_filename (folder, name, NULL);

    if (g_hash_table_add (written, g_strdup (name))) {
      done &= run (options, *input, output);
    } else {
      g_printerr (
          "gst-guided: %s: an earlier input has the same name\n", *input);
      done = FALSE;
    }
  }
  return done;
}

static gboolean
check_usage (
    const Options *options, char **files, const char *folder, GError **error)
{
  if (!files)
    return job_fail (error, "no input");
  if (!folder && g_strv_length (files) > 2)
    return job_fail (error, "several inputs need --output-dir");
  if (options->quality < 1 || options->quality > 100)
    return job_fail (error, "--quality is from 1 to 100");
  if (!(options->strength >= 0 || options->strength == -G_MAXDOUBLE))
    return job_fail (error, "--strength is 0 or more");
  if (!(options->start >= 0 && options->start < 1e9 && options->duration >= 0 &&
          options->duration < 1e9))
    return job_fail (error, "--start and --duration are seconds, 0 or more");
  return TRUE;
}

int
main (int argc, char **argv)
{
  Options options = { .strength = -G_MAXDOUBLE, .quality = 80 };
  g_autofree gchar *folder = NULL;
  g_auto (GStrv) files = NULL;
  gboolean version = FALSE;
  const GOptionEntry entries[] = {
    { "strength", 's', 0, G_OPTION_ARG_DOUBLE, &options.strength,
        "Factor on the noise to remove (default 1)", "FACTOR" },
    { "preset", 'p', 0, G_OPTION_ARG_STRING, &options.preset,
        "best (default for files), live, fast or keep-grain", "NAME" },
    { "filter", 0, 0, G_OPTION_ARG_STRING, &options.filter,
        "Use these elements in place of guideddenoise",
        "\"ELEMENT PROPERTY=VALUE ! ...\"" },
    { "compare", 'c', 0, G_OPTION_ARG_NONE, &options.compare,
        "Put before and after side by side", NULL },
    { "start", 0, 0, G_OPTION_ARG_DOUBLE, &options.start,
        "Start this far into the input", "SECONDS" },
    { "duration", 0, 0, G_OPTION_ARG_DOUBLE, &options.duration,
        "Stop after this long", "SECONDS" },
    { "quality", 0, 0, G_OPTION_ARG_INT, &options.quality,
        "Of the encoder, from 1 to 100 (default 80)", "NUMBER" },
    { "output-dir", 'd', 0, G_OPTION_ARG_FILENAME, &folder,
        "Take every name as an input, and write each to this folder",
        "FOLDER" },
    { "force", 'f', 0, G_OPTION_ARG_NONE, &options.force,
        "Overwrite an existing output, though never the input", NULL },
    { "quiet", 'q', 0, G_OPTION_ARG_NONE, &options.quiet,
        "Print only warnings and errors", NULL },
    { "version", 0, 0, G_OPTION_ARG_NONE, &version, "Print the version", NULL },
    { G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &files, NULL,
        "INPUT [OUTPUT]" },
    { NULL, 0, 0, 0, NULL, NULL, NULL },
  };
  g_autoptr (GOptionContext) context = g_option_context_new (NULL);
  g_autoptr (GError) error = NULL;

  (void) setlocale (LC_CTYPE, "");
  g_option_context_set_summary (context,
      "Denoises a video, a picture, a camera device or a URI. The extension "
      "of\n"
      "OUTPUT picks the container. With no OUTPUT it shows a window.");
  g_option_context_add_main_entries (context, entries, NULL);
  if (!g_option_context_parse (context, &argc, &argv, &error) ||
      (!version && !check_usage (&options, files, folder, &error))) {
    g_printerr ("gst-guided: %s; see gst-guided --help\n", error->message);
    return STATUS_USAGE;
  }
  if (version) {
    g_print ("gst-guided %s\n", VERSION);
    return 0;
  }

  /* GStreamer may write its registry as it starts. */
  job_catch_signals ();
  gst_init (NULL, NULL);
  GST_PLUGIN_STATIC_REGISTER (guided);
  y4m_register_muxer ();

  const gboolean done = folder ? run_batch (&options, files, folder)
                               : run (&options, files[0], files[1]);
  g_free (options.filter);
  g_free (options.preset);
  return job_interrupts () ? STATUS_INTERRUPTED : done ? 0 : STATUS_FAILED;
}
