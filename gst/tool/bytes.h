/* Big-endian integers at any address. GStreamer's macros for them make
 * misaligned accesses.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

static inline guint32
read_be16 (const guint8 *data)
{
  return (guint32) data[0] << 8 | data[1];
}

static inline guint32
read_be32 (const guint8 *data)
{
  return read_be16 (data) << 16 | read_be16 (data + 2);
}

static inline guint64
read_be64 (const guint8 *data)
{
  return (guint64) read_be32 (data) << 32 | read_be32 (data + 4);
}

static inline void
write_be32 (guint8 *data, guint32 value)
{
  for (int i = 0; i < 4; i++)
    data[i] = (guint8) (value >> (24 - 8 * i));
}
