/* Declares how main.c runs one job, and how a batch names its outputs.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "job.h"

/* Denoises the job's input as a video, a picture or a live source. */
gboolean route_run (Job *job, GError **error);

/* Returns the name that the job's input gets in a batch's folder. */
gchar *route_name_output (const Job *job);
