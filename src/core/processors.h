/* How many processors this process can keep busy.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Those that the calling thread may run on, within a container's quota. */
guint gf_processors_available (void);

/* The least CPU quota of the control groups that the file @membership lists and
 * of their parents, rounded up to whole processors; G_MAXUINT if there is none.
 * The groups are mounted at @mount. */
guint gf_processors_quota (const char *membership, const char *mount);
