/* Counts the processors that this process can use, for a stream's automatic
 * number of threads.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Returns the number of processors that the calling thread may run on, within a
 * container's quota. */
guint gf_processors_available (void);

/* Returns the least CPU quota of the control groups that the file @membership
 * lists and of their parents, rounded up to whole processors, or G_MAXUINT if
 * there is none. The groups are mounted at @mount. */
guint gf_processors_quota (const char *membership, const char *mount);
