/* Copies a JPEG file's metadata and trailer to its denoised version, and codes
 * its YCbCr planes, which libvips gives only as RGB. picture.c, loader.c and
 * saver.c call it. Appended images are indexed by CIPA's Multi-Picture Format,
 * which is a TIFF directory, so TIFF files' tags are read here too.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "jpeg.h"

#include <libavutil/intreadwrite.h>
#include <turbojpeg.h>

enum {
  PROGRESSIVE_FRAME = 0xc2,
  END_OF_IMAGE = 0xd9,
  APP0 = 0xe0,
  APP2 = 0xe2,
  ADOBE = 0xee,
  COMMENT = 0xfe
};

#define SUBFILE_TYPE_TAG 0xfe
#define MP_ENTRY_TAG 0xb002

static const enum AVPixelFormat samplings[] = {
  [TJSAMP_444] = AV_PIX_FMT_YUV444P,
  [TJSAMP_422] = AV_PIX_FMT_YUV422P,
  [TJSAMP_420] = AV_PIX_FMT_YUV420P,
};

/* Appends the metadata segments of the first image to @metadata and the others
 * to @picture, either of which may be NULL. Returns where that image ends. */
static gsize
split (GBytes *file, GByteArray *metadata, GByteArray *picture)
{
  gsize size, at = 2;
  const guint8 *data = g_bytes_get_data (file, &size);

  for (int marker = 0; marker != END_OF_IMAGE && at + 2 <= size;) {
    gsize end = at + 1;

    marker = data[at] == 0xff ? data[at + 1] : 0;
    if (marker == END_OF_IMAGE)
      end = at + 2;
    else if (marker >= 0xc0 && marker != 0xff && (marker & 0xf8) != 0xd0 &&
        at + 4 <= size)
      end = MIN (at + 2 + AV_RB16 (data + at + 2), size);
    else /* coded data, up to what may be the next marker */
      end = (const guint8 *) (memchr (data + end, 0xff, size - end)
                    ?: data + size) -
          data;

    /* Adobe's segment says how the colours are coded. */
    GByteArray *to = marker >= APP0 && marker <= COMMENT && marker != ADOBE
        ? metadata
        : picture;
    if (to)
      g_byte_array_append (to, data + at, end - at);
    at = end;
  }
  return at;
}

gsize
jpeg_trailer_size (GBytes *file)
{
  return g_bytes_get_size (file) - split (file, NULL, NULL);
}

/* Returns where the first segment with this @marker and @prefix goes on after
 * that prefix, or 0 if there is none. */
static gsize
find_segment (const guint8 *data, gsize size, int marker, const char *prefix,
    gsize length)
{
  for (gsize at = 2; at + 16 < size && data[at] == 0xff;
       at += 2 + AV_RB16 (data + at + 2)) {
    if (data[at + 1] == marker && memcmp (data + at + 4, prefix, length) == 0)
      return at + 4 + length;
  }
  return 0;
}

AVFrame *
jpeg_decode_planes (GBytes *file)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (file, &size);
  g_autoptr (AVFrame) frame = av_frame_alloc ();
  tjhandle decoder = tjInitDecompress ();
  int width, height, sampling = -1, colours = -1;

  gboolean is_done = tjDecompressHeader3 (decoder, data, size, &width, &height,
                         &sampling, &colours) == 0 &&
      colours == TJCS_YCbCr && sampling >= TJSAMP_444 &&
      sampling <= TJSAMP_420 && check_frame_size (width, height, NULL);
  if (is_done) {
    /* TurboJPEG fills the planes to whole chroma samples. */
    frame->format = samplings[sampling];
    frame->width = tjPlaneWidth (0, width, sampling);
    frame->height = tjPlaneHeight (0, height, sampling);
    is_done = av_frame_get_buffer (frame, 0) == 0 &&
        tjDecompressToYUVPlanes (decoder, data, size, frame->data, 0,
            frame->linesize, 0, TJFLAG_STOPONWARNING | TJFLAG_ACCURATEDCT) == 0;
  }
  tjDestroy (decoder);
  if (!is_done)
    return NULL;
  frame->width = width;
  frame->height = height;
  frame->color_range = AVCOL_RANGE_JPEG;
  frame->colorspace = AVCOL_SPC_BT470BG;
  frame->pts = 0;
  return g_steal_pointer (&frame);
}

gboolean
jpeg_check (const Job *job, GBytes *file, int width, int height, GError **error)
{
  const int columns = (width + 7) / 8, rows = (height + 7) / 8;
  g_autofree guint8 *pixels = g_malloc ((gsize) columns * rows);
  tjhandle decoder = tjInitDecompress ();
  const char *problem =
      tjDecompress2 (decoder, g_bytes_get_data (file, NULL),
          g_bytes_get_size (file), pixels, columns, 0, rows, TJPF_GRAY, 0) == 0
      ? ""
      : tjGetErrorStr2 (decoder);

  /* Some cameras pad their data, but damage can look the same. */
  if (strstr (problem, "extraneous"))
    job_warn (job, "it may be damaged: %s", problem);
  else if (g_str_has_prefix (problem, "Corrupt"))
    fail (error, "the picture is damaged: %s", problem);
  tjDestroy (decoder);
  return !*error;
}

GBytes *
jpeg_encode_planes (const AVFrame *frame, GBytes *like, int quality)
{
  const gboolean is_progressive =
      find_segment (g_bytes_get_data (like, NULL), g_bytes_get_size (like),
          PROGRESSIVE_FRAME, "", 0) > 0;
  tjhandle encoder = tjInitCompress ();
  unsigned long size = 0;
  guint8 *data = NULL;
  int sampling = TJSAMP_444;

  while (sampling < TJSAMP_420 && samplings[sampling] != frame->format)
    sampling++;
  const gboolean is_done =
      tjCompressFromYUVPlanes (encoder, (const guint8 **) frame->data,
          frame->width, frame->linesize, frame->height, sampling, &data, &size,
          quality,
          TJFLAG_ACCURATEDCT | (is_progressive ? TJFLAG_PROGRESSIVE : 0)) == 0;
  GBytes *result = is_done ? g_bytes_new (data, size) : NULL;
  tjFree (data);
  tjDestroy (encoder);
  return result;
}

/* Reads a number of 2 or 4 bytes from TIFF data, or 0 from outside them. */
static guint32
read_number (const guint8 *tiff, gsize length, gsize at, gsize size)
{
  guint32 number = 0;

  for (gsize i = 0; i < size && at + size <= length; i++)
    number = number << 8 | tiff[at + (*tiff == 'I' ? size - 1 - i : i)];
  return number;
}

/* Returns the offset of this @tag's field in the first directory, or 0. */
static gsize
find_field (const guint8 *tiff, gsize length, guint tag)
{
  const gsize directory = read_number (tiff, length, 4, 4);

  for (gsize i = 0; i < read_number (tiff, length, directory, 2); i++) {
    if (read_number (tiff, length, directory + 2 + 12 * i, 2) == tag)
      return directory + 2 + 12 * i;
  }
  return 0;
}

gboolean
tiff_is_preview (GBytes *file)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (file, &size);
  const gsize type = find_field (data, size, SUBFILE_TYPE_TAG);

  /* Canon's files say so after the header. */
  return (type && read_number (data, size, type + 8, 4) & 1) ||
      (size > 10 && memcmp (data + 8, "CR\2", 3) == 0);
}

gboolean
tiff_has_exif (GBytes *file)
{
  /* Make, model, date, artist, copyright, and the EXIF and GPS directories. */
  static const guint tags[] = { 0x10f, 0x110, 0x132, 0x13b, 0x8298, 0x8769,
    0x8825 };
  gboolean found = FALSE;

  for (gsize i = 0; i < G_N_ELEMENTS (tags); i++)
    found |= find_field (g_bytes_get_data (file, NULL), g_bytes_get_size (file),
                 tags[i]) > 0;
  return found;
}

/* The first entry has the size of the first image. The others have offsets from
 * the index, which grow by @shift. */
static void
update_index (guint8 *index, guint32 first_size, guint32 shift)
{
  const gsize length = MAX (AV_RB16 (index - 6), 6) - 6,
              field = find_field (index, length, MP_ENTRY_TAG);
  const gsize entries = read_number (index, length, field + 8, 4);

  for (gsize entry = 0;
       field && entry < MIN (read_number (index, length, field + 4, 4), length);
       entry += 16) {
    const gsize at = entries + entry + (entry ? 8 : 4);
    const guint32 old = read_number (index, length, at, 4),
                  value = entry ? old + shift : first_size;

    if (old)
      AV_WB32 (index + at, *index == 'I' ? GUINT32_SWAP_LE_BE (value) : value);
  }
}

GBytes *
jpeg_merge (GBytes *encoded, GBytes *original)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (original, &size);
  GByteArray *result = g_byte_array_append (g_byte_array_new (), data, 2);
  const gsize end = split (original, result, NULL),
              old_index = find_segment (data, end, APP2, "MPF", 4);
  const gsize index = find_segment (result->data, result->len, APP2, "MPF", 4),
              header_size = result->len;

  split (encoded, NULL, result);
  if (index && old_index &&
      index - 6 + AV_RB16 (result->data + index - 6) <= header_size)
    update_index (result->data + index, result->len,
        (result->len - index) - (end - old_index));
  return g_byte_array_free_to_bytes (
      g_byte_array_append (result, data + end, size - end));
}
