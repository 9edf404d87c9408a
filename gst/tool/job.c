/* Prints the command's messages without the secrets in URIs, and counts its
 * signals. Every other file of the command calls it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "job.h"

#include <libavutil/avstring.h>
#include <signal.h>
#include <unistd.h>

static gint interrupts;

gboolean
fail (GError **error, const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  if (error && !*error)
    *error = g_error_new_valist (
        g_quark_from_static_string ("gst-guided"), 0, format, arguments);
  va_end (arguments);
  return FALSE;
}

gboolean
is_uri (const char *name)
{
  return gst_uri_is_valid (name) && strstr (name, "://") &&
      !g_file_test (name, G_FILE_TEST_EXISTS);
}

gboolean
is_http (const char *name)
{
  return is_uri (name) &&
      is_one_of (g_uri_peek_scheme (name) ?: "", "http,https");
}

gboolean
is_standard_stream (const char *name)
{
  return g_strcmp0 (name, "-") == 0;
}

/* Matches a URI that ends before any of the characters END, and captures its
 * scheme and its host and path. Users type passwords unescaped, so everything
 * before the last @ counts as one. If that @ is in the query, the host is left
 * out too. */
#define URI_PATTERN(END)                                                      \
  "(\\w+://)(?:[^?" END "]*@)?(?:(?![^" END "]*@)([^?#;&= " END "]*))?[^" END \
  "]*"

static gchar *
redact (const char *text, const char *pattern)
{
  g_autoptr (GRegex) uri = g_regex_new (pattern, G_REGEX_RAW, 0, NULL);

  return g_regex_replace (uri, text, -1, 0, "\\1\\2", 0, NULL);
}

gchar *
redact_name (const char *name)
{
  return is_uri (name) ? redact (name, URI_PATTERN ("\\0")) : g_strdup (name);
}

gchar *
add_credentials (const char *name)
{
  const char *password = g_getenv ("GST_GUIDED_CAMERA_PASSWORD");
  const char *user = g_getenv ("GST_GUIDED_CAMERA_USER");
  g_autoptr (GstUri) uri =
      password && is_uri (name) ? gst_uri_from_string (name) : NULL;
  const char *given = uri ? gst_uri_get_userinfo (uri) : NULL;

  if (!uri || (given && strchr (given, ':')))
    return g_strdup (name);

  const char *rest = strstr (name, "://") + 3, *login = given ? given : user;
  g_autofree gchar *escaped_user =
      g_uri_escape_string (login ? login : "", NULL, FALSE);
  g_autofree gchar *escaped_password =
      g_uri_escape_string (password, NULL, FALSE);
  return g_strdup_printf ("%.*s%s:%s@%s", (int) (rest - name), name,
      escaped_user, escaped_password, given ? strchr (rest, '@') + 1 : rest);
}

gchar *
redact_message (const char *text)
{
  return redact (text, URI_PATTERN ("\\s"));
}

void
job_print (const Job *job, const char *format, ...)
{
  g_autofree gchar *name = redact_name (job->input);
  g_autoptr (GString) text = g_string_new ("");
  va_list arguments;

  va_start (arguments, format);
  g_string_append_vprintf (text, format, arguments);
  va_end (arguments);
  g_string_replace (text, job->input, name, 0);

  g_autofree gchar *line = redact_message (text->str);
  g_printerr ("%sgst-guided: %s: %s\n",
      isatty (STDERR_FILENO) ? "\r\033[K" : "", name,
      g_strchomp (g_strdelimit (line, "\n", ' ')));
}

void
job_warn (const Job *job, const char *format, ...)
{
  static GMutex lock;
  va_list arguments;

  va_start (arguments, format);
  gchar *text = g_strdup_vprintf (format, arguments);
  va_end (arguments);
  g_mutex_lock (&lock);
  if (g_hash_table_add (job->warnings, text))
    job_print (job, "warning: %s", text);
  g_mutex_unlock (&lock);
}

const char *
extension_of (const char *path)
{
  const char *dot = strrchr (path, '.');

  return dot && !strchr (dot, '/') ? dot + 1 : "";
}

gboolean
is_one_of (const char *word, const char *list)
{
  return *word && av_match_name (word, list);
}

static void
on_signal (int number)
{
  g_atomic_int_inc (&interrupts);
}

void
catch_signals (void)
{
  /* Without SA_RESTART, a signal ends a read that waits on a pipe. */
  const struct sigaction action = { .sa_handler = on_signal };
  struct sigaction hang_up;

  sigaction (SIGINT, &action, NULL);
  sigaction (SIGTERM, &action, NULL);
  if (sigaction (SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN)
    sigaction (SIGHUP, &action, NULL);
  /* A limit on file size or a closed pipe then fails the write. */
  (void) signal (SIGXFSZ, SIG_IGN);
  (void) signal (SIGPIPE, SIG_IGN);
}

int
count_interrupts (void)
{
  return g_atomic_int_get (&interrupts);
}

gint64
monotonic_time (void)
{
  return g_get_monotonic_time () * 1000;
}
