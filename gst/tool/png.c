/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "png.h"

#include <gio/gio.h>

#include "bytes.h"

#define SIGNATURE "\x89PNG\r\n\x1a\n"
#define SIGNATURE_SIZE 8
#define CHUNK_OVERHEAD 12
#define MAX_SIDE 16384

/* By the count of channels. */
static const guint8 colour_types[] = { 0, 0, 4, 2, 6 };

typedef struct {
  char type[5];
  const guint8 *data;
  gsize size, end;
} Chunk;

gboolean
png_is (GBytes *file)
{
  return g_bytes_get_size (file) > SIGNATURE_SIZE &&
      memcmp (g_bytes_get_data (file, NULL), SIGNATURE, SIGNATURE_SIZE) == 0;
}

/* Start with a chunk of zeros. */
static gboolean
next_chunk (GBytes *file, Chunk *chunk)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (file, &size);
  const gsize start = MAX (chunk->end, SIGNATURE_SIZE);

  if (start + CHUNK_OVERHEAD > size ||
      read_be32 (data + start) > size - start - CHUNK_OVERHEAD)
    return FALSE;
  memcpy (chunk->type, data + start + 4, 4);
  chunk->data = data + start + 8;
  chunk->size = read_be32 (data + start);
  chunk->end = start + chunk->size + CHUNK_OVERHEAD;
  return TRUE;
}

GBytes *
png_chunk (GBytes *file, const char *type)
{
  for (Chunk chunk = { .end = 0 }; next_chunk (file, &chunk);) {
    if (g_str_equal (chunk.type, type))
      return g_bytes_new (chunk.data, chunk.size);
  }
  return NULL;
}

gboolean
png_read_shape (GBytes *file, PngShape *shape)
{
  g_autoptr (GBytes) header = png_chunk (file, "IHDR");
  g_autoptr (GBytes) transparent = png_chunk (file, "tRNS");

  *shape = (PngShape){ 0 };
  if (!header || g_bytes_get_size (header) != 13)
    return FALSE;

  const guint8 *data = g_bytes_get_data (header, NULL);
  shape->width = (int) MIN (read_be32 (data), MAX_SIDE + 1);
  shape->height = (int) MIN (read_be32 (data + 4), MAX_SIDE + 1);
  shape->depth = data[8];
  for (int i = 1; i <= 4; i++)
    shape->channels = colour_types[i] == data[9] ? i : shape->channels;
  return shape->channels > 0 && (shape->depth == 8 || shape->depth == 16) &&
      !data[12] && !transparent && MIN (shape->width, shape->height) > 0 &&
      MAX (shape->width, shape->height) <= MAX_SIDE;
}

static gsize
pixel_size (const PngShape *shape)
{
  return (gsize) shape->channels * shape->depth / 8;
}

/* What filter @type predicts for byte @x of @row. @above is NULL in the first.
 */
static int
predict (int type, const guint8 *row, const guint8 *above, gsize x, gsize pixel)
{
  const int left = x >= pixel ? row[x - pixel] : 0, up = above ? above[x] : 0;
  const int corner = above && x >= pixel ? above[x - pixel] : 0;
  const int to_left = ABS (up - corner), to_up = ABS (left - corner);
  const int to_corner = ABS (left + up - 2 * corner);
  const int paeth = to_left <= MIN (to_up, to_corner) ? left
      : to_up <= to_corner                            ? up
                                                      : corner;
  const int predictions[] = { 0, left, up, (left + up) / 2, paeth };

  return predictions[type];
}

GBytes *
png_read (GBytes *file, const PngShape *shape, GError **error)
{
  const gsize pixel = pixel_size (shape), stride = pixel * shape->width;
  g_autoptr (GInputStream) packed = g_memory_input_stream_new ();
  g_autoptr (GZlibDecompressor) zlib =
      g_zlib_decompressor_new (G_ZLIB_COMPRESSOR_FORMAT_ZLIB);
  g_autoptr (GInputStream) rows =
      g_converter_input_stream_new (packed, G_CONVERTER (zlib));
  guint8 *samples = g_try_malloc (stride * shape->height);

  for (Chunk chunk = { .end = 0 }; next_chunk (file, &chunk);) {
    if (g_str_equal (chunk.type, "IDAT"))
      g_memory_input_stream_add_data (G_MEMORY_INPUT_STREAM (packed),
          chunk.data, (gssize) chunk.size, NULL);
  }
  for (int y = 0; y < shape->height; y++) {
    guint8 type = G_MAXUINT8, *row = samples ? samples + y * stride : NULL;
    gsize count = 0;

    if (!row || !g_input_stream_read_all (rows, &type, 1, &count, NULL, NULL) ||
        type > 4 ||
        !g_input_stream_read_all (rows, row, stride, &count, NULL, NULL) ||
        count < stride) {
      job_fail (
          error, row ? "the picture is truncated or damaged" : "out of memory");
      g_free (samples);
      return NULL;
    }
    for (gsize x = 0; type > 0 && x < stride; x++)
      row[x] += predict (type, row, y ? row - stride : NULL, x, pixel);
  }
  return g_bytes_new_take (samples, stride * shape->height);
}

static void
add_chunk (GByteArray *file, const char *type, const guint8 *data, gsize size)
{
  const guint start = file->len + 4;
  guint32 word = GUINT32_TO_BE ((guint32) size), table[256], crc = G_MAXUINT32;

  g_byte_array_append (file, (guint8 *) &word, 4);
  g_byte_array_append (file, (const guint8 *) type, 4);
  g_byte_array_append (file, data, (guint) size);
  for (guint32 i = 0; i < 256; i++) {
    table[i] = i;
    for (int bit = 0; bit < 8; bit++)
      table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320 : 0);
  }
  for (guint i = start; i < file->len; i++)
    crc = table[(crc ^ file->data[i]) & 255] ^ crc >> 8;
  word = GUINT32_TO_BE (~crc);
  g_byte_array_append (file, (guint8 *) &word, 4);
}

static void
add_samples (GByteArray *file, const guint8 *samples, const PngShape *shape)
{
  const gsize pixel = pixel_size (shape), stride = pixel * shape->width;
  g_autoptr (GOutputStream) packed = g_memory_output_stream_new_resizable ();
  g_autoptr (GZlibCompressor) zlib =
      g_zlib_compressor_new (G_ZLIB_COMPRESSOR_FORMAT_ZLIB, -1);
  g_autoptr (GOutputStream) rows =
      g_converter_output_stream_new (packed, G_CONVERTER (zlib));
  guint8 *filtered = g_malloc (stride + 1);

  filtered[0] = 4;
  for (int y = 0; y < shape->height; y++) {
    const guint8 *row = samples + y * stride;

    for (gsize x = 0; x < stride; x++)
      filtered[x + 1] = row[x] -
          predict (filtered[0], row, y ? row - stride : NULL, x, pixel);
    g_output_stream_write_all (rows, filtered, stride + 1, NULL, NULL, NULL);
  }
  g_free (filtered);
  g_output_stream_close (rows, NULL, NULL);
  add_chunk (file, "IDAT",
      g_memory_output_stream_get_data (G_MEMORY_OUTPUT_STREAM (packed)),
      g_memory_output_stream_get_data_size (G_MEMORY_OUTPUT_STREAM (packed)));
}

GBytes *
png_write (GBytes *samples, const PngShape *shape, GBytes *like, GBytes *exif)
{
  static const char *const kept[] = { "cHRM", "cICP", "eXIf", "gAMA", "iCCP",
    "iTXt", "pHYs", "sRGB", "tEXt", "zTXt", NULL };
  GByteArray *file = g_byte_array_new ();
  guint8 header[13] = {
    [8] = (guint8) shape->depth, [9] = colour_types[shape->channels]
  };

  write_be32 (header, shape->width);
  write_be32 (header + 4, shape->height);
  g_byte_array_append (file, (const guint8 *) SIGNATURE, SIGNATURE_SIZE);
  add_chunk (file, "IHDR", header, sizeof header);
  for (Chunk chunk = { .end = 0 }; like && next_chunk (like, &chunk);) {
    if (g_strv_contains (kept, chunk.type))
      add_chunk (file, chunk.type, chunk.data, chunk.size);
  }
  if (!like && exif)
    add_chunk (
        file, "eXIf", g_bytes_get_data (exif, NULL), g_bytes_get_size (exif));
  add_samples (file, g_bytes_get_data (samples, NULL), shape);
  add_chunk (file, "IEND", header, 0);
  return g_byte_array_free_to_bytes (file);
}
