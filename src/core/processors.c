/* Reads the CPU affinity and the control groups' CPU quota (versions 1 and 2),
 * for processors.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#define _GNU_SOURCE
#include "processors.h"

#include <math.h>
#ifdef __linux__
#include <sched.h>
#endif

/* The file's first or second word as a number, or 0 if it is none. */
static double
read_number (const char *folder, const char *name, gboolean second)
{
  g_autofree char *path = g_build_filename (folder, name, NULL);
  g_autofree char *text = NULL;
  char *rest;

  if (!g_file_get_contents (path, &text, NULL, NULL))
    return 0;

  const double first = g_ascii_strtod (text, &rest);
  return second ? g_ascii_strtod (rest, NULL) : first;
}

static guint
quota_of (const char *folder, gboolean is_version_2)
{
  const double quota = read_number (
      folder, is_version_2 ? "cpu.max" : "cpu.cfs_quota_us", FALSE);
  const double period = read_number (
      folder, is_version_2 ? "cpu.max" : "cpu.cfs_period_us", is_version_2);

  return quota > 0 && period > 0 ? (guint) MIN (ceil (quota / period), G_MAXINT)
                                 : G_MAXUINT;
}

/* A line is ID:CONTROLLERS:PATH, with no controllers in version 2. A container
 * may have its own group mounted as the root, which the walk reaches too. */
static guint
quota_of_line (const char *line, const char *mount)
{
  g_auto (GStrv) fields = g_strsplit (line, ":", 3);
  guint least = G_MAXUINT;

  if (g_strv_length (fields) < 3)
    return least;

  g_auto (GStrv) controllers = g_strsplit (fields[1], ",", -1);
  if (controllers[0] &&
      !g_strv_contains ((const char *const *) controllers, "cpu"))
    return least;
  for (char *end = fields[2] + strlen (fields[2]); end;
       end = strrchr (fields[2], '/')) {
    *end = 0;

    g_autofree char *folder =
        g_build_filename (mount, fields[1], fields[2], NULL);
    const guint quota = quota_of (folder, !controllers[0]);
    least = MIN (least, quota);
  }
  return least;
}

guint
gf_processors_quota (const char *membership, const char *mount)
{
  g_autofree char *text = NULL;
  guint least = G_MAXUINT;

  if (!g_file_get_contents (membership, &text, NULL, NULL))
    return least;

  g_auto (GStrv) lines = g_strsplit (text, "\n", -1);
  for (int i = 0; lines[i]; i++) {
    const guint quota = quota_of_line (lines[i], mount);

    least = MIN (least, quota);
  }
  return least;
}

/* Older versions of GLib count processors without regard to affinity. */
guint
gf_processors_available (void)
{
#ifdef __linux__
  const guint quota =
      gf_processors_quota ("/proc/self/cgroup", "/sys/fs/cgroup");
  cpu_set_t allowed;

  if (sched_getaffinity (0, sizeof allowed, &allowed) == 0)
    return MIN ((guint) CPU_COUNT (&allowed), quota);
#endif
  return g_get_num_processors ();
}
