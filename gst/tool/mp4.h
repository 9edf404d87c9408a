/* What GStreamer 1.22 passes over in MP4 and QuickTime files.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "job.h"

/* Sets the matrix of the first video track by an image-orientation tag. */
gboolean write_rotation (const char *path, const char *orientation);

gboolean has_timecode_track (const char *path);
