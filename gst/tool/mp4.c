/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mp4.h"

#include <stdio.h>

#include "bytes.h"

/* In a track header the matrix is followed by the width and the height, and
 * they end it. */
#define TAIL 44

typedef struct {
  off_t start, end; /* of its contents */
} Box;

/* Moves on to the next box of this @type, from the end of @box up to @limit. */
static gboolean
next_box (FILE *file, Box *box, off_t limit, const char *type)
{
  guint8 header[16];

  while (box->end + 16 <= limit && fseeko (file, box->end, SEEK_SET) == 0 &&
      fread (header, sizeof header, 1, file) == 1) {
    const gboolean is_large = read_be32 (header) == 1;
    const off_t size =
        is_large ? (off_t) read_be64 (header + 8) : read_be32 (header);

    if (size < 8)
      return FALSE;
    *box = (Box){ box->end + (is_large ? 16 : 8), box->end + size };
    if (memcmp (header + 4, type, 4) == 0)
      return TRUE;
  }
  return FALSE;
}

/* A point x, y is shown at a x + c y, b x + d y, moved back into view. */
static void
set_matrix (guint8 tail[TAIL], const char *orientation)
{
  static const int cosines[] = { 1, 0, -1, 0 };
  const int turns =
      (int) (g_ascii_strtoull (strrchr (orientation, '-') + 1, NULL, 10) / 90 %
          4);
  const int flip = g_str_has_prefix (orientation, "flip") ? -1 : 1;
  const int d = cosines[turns], c = -cosines[(turns + 3) % 4], a = flip * d,
            b = -flip * c;
  const guint32 width = read_be32 (tail + 36), height = read_be32 (tail + 40);

  write_be32 (tail, a * 65536);
  write_be32 (tail + 4, b * 65536);
  write_be32 (tail + 12, c * 65536);
  write_be32 (tail + 16, d * 65536);
  write_be32 (tail + 24, (a < 0) * width + (c < 0) * height);
  write_be32 (tail + 28, (b < 0) * width + (d < 0) * height);
}

gboolean
write_rotation (const char *path, const char *orientation)
{
  FILE *file = fopen (path, "r+b");
  gboolean done = FALSE;
  Box movie = { 0, 0 };

  if (!file)
    return FALSE;
  if (!strchr (orientation, '-') ||
      !next_box (file, &movie, G_MAXINT64, "moov"))
    movie = (Box){ 0, 0 };
  for (Box track = { 0, movie.start };
       !done && next_box (file, &track, movie.end, "trak");) {
    Box header = { 0, track.start };
    guint8 tail[TAIL];

    if (!next_box (file, &header, track.end, "tkhd") ||
        fseeko (file, header.end - TAIL, SEEK_SET) != 0 ||
        fread (tail, sizeof tail, 1, file) != 1 || read_be32 (tail + 36) == 0)
      continue;
    set_matrix (tail, orientation);
    done = fseeko (file, header.end - TAIL, SEEK_SET) == 0 &&
        fwrite (tail, sizeof tail, 1, file) == 1;
  }
  return fclose (file) == 0 && done;
}

static gboolean
is_timecode (FILE *file, const Box *track)
{
  Box media = { 0, track->start };
  char type[4];

  if (!next_box (file, &media, track->end, "mdia"))
    return FALSE;

  Box handler = { 0, media.start };
  return next_box (file, &handler, media.end, "hdlr") &&
      fseeko (file, handler.start + 8, SEEK_SET) == 0 &&
      fread (type, sizeof type, 1, file) == 1 && memcmp (type, "tmcd", 4) == 0;
}

gboolean
has_timecode_track (const char *path)
{
  FILE *file =
      g_file_test (path, G_FILE_TEST_IS_REGULAR) ? fopen (path, "rb") : NULL;
  gboolean found = FALSE;
  Box movie = { 0, 0 };

  if (!file)
    return FALSE;
  if (next_box (file, &movie, G_MAXINT64, "moov")) {
    for (Box track = { 0, movie.start };
         !found && next_box (file, &track, movie.end, "trak");)
      found = is_timecode (file, &track);
  }
  (void) fclose (file);
  return found;
}
