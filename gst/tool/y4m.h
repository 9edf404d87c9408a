/* YUV4MPEG2 files. GStreamer's own elements know only 8 bits and short headers,
 * and take the padding of rows for part of the file.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "job.h"

#define Y4M_MUXER "guidedy4mmux"

void y4m_register_muxer (void);

gboolean y4m_is_file (const char *path);

/* A source of the file's frames. */
GstElement *y4m_make_source (const char *path, GError **error);
