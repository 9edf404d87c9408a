/* Declares the processing of a live source, for route.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "reader.h"

/* Runs the job until an interrupt, its duration, or an outage that lasts longer
 * than its timeout. It takes @reader, which is NULL unless the source is HTTP.
 */
gboolean live_run (Job *job, Reader *reader, GError **error);
