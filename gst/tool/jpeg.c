/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "jpeg.h"

#include "bytes.h"

#define EXIF_PREFIX "Exif\0"
#define EXIF_PREFIX_SIZE 6
#define ORIENTATION_TAG 0x112

enum {
  START_OF_SCAN = 0xda,
  APP1 = 0xe1,  /* EXIF and XMP */
  APP2 = 0xe2,  /* a colour profile, or an index of further pictures */
  APP13 = 0xed, /* IPTC */
  COMMENT = 0xfe
};

typedef struct {
  int marker;
  const guint8 *data; /* from the marker on */
  gsize size, end;
} Segment;

gboolean
jpeg_is (GBytes *file)
{
  return g_bytes_get_size (file) > 3 &&
      memcmp (g_bytes_get_data (file, NULL), "\xff\xd8\xff", 3) == 0;
}

/* Start with a segment of zeros. It stops at the first scan. */
static gboolean
next_segment (GBytes *file, Segment *segment)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (file, &size);
  const gsize start = MAX (segment->end, 2);

  if (start + 4 > size || data[start] != 0xff ||
      data[start + 1] == START_OF_SCAN ||
      start + 2 + read_be16 (data + start + 2) > size)
    return FALSE;
  segment->marker = data[start + 1];
  segment->data = data + start;
  segment->size = 2 + read_be16 (data + start + 2);
  segment->end = start + segment->size;
  return TRUE;
}

gboolean
jpeg_is_whole (GBytes *file)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (file, &size);
  Segment segment = { .end = 0 };

  while (next_segment (file, &segment))
    continue;
  for (gsize i = size - 1; i > segment.end; i--) {
    if (data[i - 1] == 0xff && data[i] == 0xd9)
      return TRUE;
  }
  return FALSE;
}

static gboolean
starts_with (const Segment *segment, const char *prefix, gsize size)
{
  return segment->size >= 4 + size &&
      memcmp (segment->data + 4, prefix, size) == 0;
}

static gboolean
is_frame_header (const Segment *segment)
{
  return (segment->marker & 0xf0) == 0xc0 &&
      (segment->marker == 0xc0 || segment->marker % 4 != 0);
}

JpegSampling
jpeg_sampling (GBytes *file)
{
  for (Segment segment = { .end = 0 }; next_segment (file, &segment);) {
    if (!is_frame_header (&segment) || segment.size < 19)
      continue;

    /* Each has its horizontal factor above its vertical one. */
    const int luma = segment.data[11], chroma = segment.data[14];
    if (segment.data[9] == 4)
      return JPEG_CMYK;
    if (chroma != segment.data[17])
      return JPEG_RARE;
    if (luma == chroma || luma == chroma + (chroma & 0xf0))
      return JPEG_FINE;
    return luma == 2 * chroma ? JPEG_PLAIN : JPEG_RARE;
  }
  return JPEG_PLAIN;
}

static gboolean
is_profile (const Segment *segment)
{
  return segment->marker == APP2 && starts_with (segment, "ICC", 3);
}

gboolean
jpeg_has_profile (GBytes *file)
{
  for (Segment segment = { .end = 0 }; next_segment (file, &segment);) {
    if (is_profile (&segment))
      return TRUE;
  }
  return FALSE;
}

GBytes *
jpeg_exif (GBytes *file)
{
  for (Segment segment = { .end = 0 }; next_segment (file, &segment);) {
    if (segment.marker == APP1 &&
        starts_with (&segment, EXIF_PREFIX, EXIF_PREFIX_SIZE))
      return g_bytes_new (segment.data + 4 + EXIF_PREFIX_SIZE,
          segment.size - 4 - EXIF_PREFIX_SIZE);
  }
  return NULL;
}

GBytes *
jpeg_describe (GBytes *file, GBytes *like, GBytes *exif)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (file, &size);
  const gsize length =
      exif ? 2 + EXIF_PREFIX_SIZE + g_bytes_get_size (exif) : 0;
  GByteArray *result = g_byte_array_new ();

  g_byte_array_append (result, data, 2);
  for (Segment segment = { .end = 0 }; like && next_segment (like, &segment);) {
    if (segment.marker == APP1 || segment.marker == APP13 ||
        segment.marker == COMMENT || is_profile (&segment))
      g_byte_array_append (result, segment.data, (guint) segment.size);
  }
  if (!like && exif && length <= G_MAXUINT16) {
    g_byte_array_append (
        result, (guint8[]){ 0xff, APP1, length >> 8, length & 255 }, 4);
    g_byte_array_append (
        result, (const guint8 *) EXIF_PREFIX, EXIF_PREFIX_SIZE);
    g_byte_array_append (
        result, g_bytes_get_data (exif, NULL), (guint) g_bytes_get_size (exif));
  }
  g_byte_array_append (result, data + 2, (guint) size - 2);
  return g_byte_array_free_to_bytes (result);
}

/* An integer of @count bytes in the header's byte order, or 0 beyond its end.
 */
static guint32
read_number (GBytes *exif, guint64 offset, int count)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (exif, &size);
  guint32 value = 0;

  for (int i = 0; offset + count <= size && i < count; i++)
    value = value << 8 | data[offset + (data[0] == 'M' ? i : count - 1 - i)];
  return value;
}

/* Where the tag's first value is, or 0. More than two are stored elsewhere. */
static guint64
find_short (GBytes *exif, int tag)
{
  const guint64 directory = read_number (exif, 4, 4);

  for (guint64 i = 0; i < read_number (exif, directory, 2); i++) {
    const guint64 entry = directory + 2 + 12 * i;

    if (read_number (exif, entry, 2) == (guint32) tag)
      return read_number (exif, entry + 4, 4) > 2
          ? read_number (exif, entry + 8, 4)
          : entry + 8;
  }
  return 0;
}

int
exif_short (GBytes *exif, int tag)
{
  const guint64 offset = find_short (exif, tag);

  return offset ? (int) read_number (exif, offset, 2) : 0;
}

gboolean
tiff_has_more_pages (GBytes *file)
{
  const guint64 directory = read_number (file, 4, 4),
                entries = read_number (file, directory, 2);

  return read_number (file, directory + 2 + 12 * entries, 4) != 0;
}

GBytes *
exif_take_orientation (GBytes *exif, int *orientation)
{
  gsize size;
  guint8 *data = g_bytes_unref_to_data (g_bytes_ref (exif), &size);
  const guint64 offset = find_short (exif, ORIENTATION_TAG);

  *orientation = exif_short (exif, ORIENTATION_TAG);
  if (*orientation < 1 || *orientation > 8) {
    *orientation = 1;
  } else {
    data[offset] = data[0] != 'M';
    data[offset + 1] = data[0] == 'M';
  }
  return g_bytes_new_take (data, size);
}
