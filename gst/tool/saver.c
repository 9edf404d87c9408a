/* Encodes a filtered picture with libvips, restores the metadata that libvips
 * drops, and warns of what is still lost. picture.c calls it, and route.c asks
 * it which formats can be saved.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "saver.h"

#include <libavutil/intreadwrite.h>

#include "jpeg.h"
#include "output.h"

const char *
find_saver (const char *extension, gboolean excludes_magick)
{
  if (is_one_of (extension, "jpg,jpeg"))
    return "jpegsave_target";
  start_vips ();

  g_autofree gchar *suffix = g_strconcat (".", extension, NULL);
  const char *saver = *extension && !strchr (extension, '[')
      ? nickname (vips_foreign_find_save_target (suffix))
      : "";

  return *saver || excludes_magick || !is_one_of (extension, "bmp")
      ? saver
      : "magicksave_buffer";
}

/* libvips does not say how a picture was coded. Only the formats that are
 * usually lossy count as such. */
static gboolean
is_lossless (const Picture *self)
{
  gsize size, at = 12;
  const guint8 *data = g_bytes_get_data (self->file, &size);

  /* WebP's first chunk of pixels tells. A frame has chunks after 16 bytes. */
  while (is_loaded_by (self, "webp") && at + 8 <= size &&
      (memcmp (data + at, "VP8", 3) != 0 || data[at + 3] == 'X'))
    at += 8 +
        (memcmp (data + at, "ANMF", 4) == 0
                ? 16
                : FFALIGN ((gsize) AV_RL32 (data + at + 4), 2));
  if (is_loaded_by (self, "webp"))
    return at + 8 <= size && data[at + 3] == 'L';
  return !is_loaded_by (self, "jpeg") &&
      (!is_loaded_by (self, "heif") ||
          file_contains (self->file, G_MAXSIZE, " lossless "));
}

static int
get_int (VipsImage *image, const char *field)
{
  int value = 0;

  return vips_image_get_typeof (image, field) &&
          vips_image_get_int (image, field, &value) == 0
      ? value
      : 0;
}

int
jpeg_quality (int quality)
{
  return quality < 80 ? 10 + quality * 85 / 80 : 95 + (quality - 80) / 4;
}

static gchar *
choose_options (
    const Picture *self, VipsImage *image, const char *saver, gboolean strips)
{
  const int quality = self->job->options->quality;
  const int depth = MAX (
      get_int (image, "heif-bitdepth"), get_int (image, "bits-per-sample"));
  const gboolean is_heif =
      g_str_has_prefix (saver, "heif") || g_str_has_prefix (saver, "avif");
  const gboolean stays_lossless =
      is_lossless (self) && !self->job->options->has_quality;
  const gboolean is_420 = is_heif && !stays_lossless;

  if (g_str_has_prefix (saver, "tiff"))
    return g_strdup_printf ("compression=deflate predictor=%s",
        vips_band_format_isint (image->BandFmt) ? "horizontal" : "none");
  if (g_str_has_prefix (saver, "png") || g_str_has_prefix (saver, "magick"))
    return g_strdup ("filter=all format=bmp");

  /* A HEIF quality of 80 looks like a JPEG quality of 95. */
  GString *text = g_string_new (strips ? "strip=true " : "");
  g_string_append_printf (text,
      "Q=%d lossless=%s exact=true subsample-mode=%s interlace=%s",
      is_heif ? quality : jpeg_quality (quality),
      stays_lossless ? "true" : "false", is_420 ? "on" : "off",
      get_int (image, "jpeg-multiscan") ? "true" : "false");
  if (is_heif)
    g_string_append_printf (text, " bitdepth=%d",
        image->BandFmt == VIPS_FORMAT_UCHAR ? 8
            : depth == 10                   ? 10
                                            : 12);
  return g_string_free (text, FALSE);
}

/* Sets those of the NAME=VALUE @options that the saver has, and runs it. */
static GBytes *
encode (
    VipsImage *image, const char *saver, const char *options, GError **error)
{
  g_autoptr (VipsOperation) operation = vips_operation_new (saver);
  g_autoptr (VipsTarget) target = vips_target_new_to_memory ();
  g_auto (GStrv) words = g_strsplit_set (options, " =", -1);
  const gboolean has_target = g_str_has_suffix (saver, "_target");
  VipsArea *blob = NULL;

  if (operation) {
    g_object_set (
        operation, "in", image, has_target ? "target" : NULL, target, NULL);
    for (gchar **word = words; word[0] && word[1]; word += 2) {
      if (g_object_class_find_property (
              G_OBJECT_GET_CLASS (operation), word[0]))
        vips_object_set_argument_from_string (
            VIPS_OBJECT (operation), word[0], word[1]);
    }
    if (vips_object_build (VIPS_OBJECT (operation)) == 0)
      g_object_get (has_target ? (gpointer) target : operation,
          has_target ? "blob" : "buffer", &blob, NULL);
  }
  if (!blob)
    fail_with_vips (error, "the picture cannot be saved in this format");
  return blob ? g_bytes_new_with_free_func (blob->data, blob->length,
                    (GDestroyNotify) vips_area_unref, blob)
              : NULL;
}

/* Tells whether a HEIF file names other primaries than those of sRGB. */
static gboolean
has_wide_gamut (GBytes *file)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (file, &size);
  const guint8 *box = memmem (data, MIN (size - 2, 1 << 16), "colrnclx", 8);

  return box && AV_RB16 (box + 8) >= AVCOL_PRI_BT2020;
}

/* Compares the header of the @result with the @image that was saved. */
static void
warn_of_losses (const Picture *self, VipsImage *image, GBytes *result)
{
  static const char *const fields[][2] = { { VIPS_META_EXIF_NAME, "EXIF data" },
    { VIPS_META_XMP_NAME, "XMP data" }, { VIPS_META_IPTC_NAME, "IPTC data" },
    { VIPS_META_ICC_NAME, "colour profile" } };
  g_autoptr (VipsImage) saved =
      load_header (NULL, result, find_loader (result), "");

  for (gsize i = 0; i < G_N_ELEMENTS (fields); i++) {
    if (vips_image_get_typeof (image, fields[i][0]) &&
        !(saved && vips_image_get_typeof (saved, fields[i][0])))
      job_warn (self->job,
          "its %s cannot be saved in this format, and is left out",
          fields[i][1]);
  }
  if (saved && vips_image_hasalpha (image) && !vips_image_hasalpha (saved))
    job_warn (self->job, "this format has no alpha, so it is left out");
  if (saved && saved->Coding == VIPS_CODING_NONE &&
      VIPS_IMAGE_SIZEOF_ELEMENT (saved) < VIPS_IMAGE_SIZEOF_ELEMENT (image))
    job_warn (self->job, "this format has fewer bits than the picture");
  if (is_loaded_by (self, "heif") &&
      (file_contains (self->file, 1 << 16, "urn:com:") ||
          file_contains (self->file, 1 << 16, "auxid:2") ||
          file_contains (self->file, G_MAXSIZE, "mpvd")))
    job_warn (self->job, "its depth map, gain map or video is left out");
  if (is_loaded_by (self, "heif") &&
      !vips_image_get_typeof (image, VIPS_META_ICC_NAME) &&
      has_wide_gamut (self->file))
    job_warn (self->job,
        "libvips does not read its colour space, so colours will shift");
  if (is_loaded_by (self, "tiff") && tiff_has_exif (self->file))
    job_warn (self->job,
        "libvips reads no EXIF data from TIFF, so they are left out");
  if (is_loaded_by (self, "pdf") || is_loaded_by (self, "svg"))
    job_warn (self->job, "its text and drawings become pixels");
}

/* libvips copies a PNG's profile, but not the chunks that stand in for one.
 * They go after the header, which ends at byte 33. */
static GBytes *
merge_png (GBytes *encoded, GBytes *original)
{
  gsize size, new_size;
  const guint8 *data = g_bytes_get_data (original, &size),
               *new_data = g_bytes_get_data (encoded, &new_size);
  GByteArray *result = g_byte_array_append (g_byte_array_new (), new_data, 33);

  for (gsize at = 33; at + 12 <= size && AV_RB32 (data + at) <= size - at - 12;
       at += 12 + AV_RB32 (data + at)) {
    g_autofree gchar *type = g_strndup ((const char *) data + at + 4, 4);

    if (is_one_of (type, "gAMA,cHRM,sRGB,cICP,mDCV,cLLI,tIME"))
      g_byte_array_append (result, data + at, 12 + AV_RB32 (data + at));
  }
  return g_byte_array_free_to_bytes (
      g_byte_array_append (result, new_data + 33, new_size - 33));
}

gboolean
write_file (const Job *job, GBytes *data, GError **error)
{
  Output output = { job };
  gsize size;
  const guint8 *bytes = g_bytes_get_data (data, &size);

  if (output_open (&output, job->output, error)) {
    for (gsize at = 0; at < size; at += G_MAXINT)
      avio_write (output.io, bytes + at, (int) MIN (size - at, G_MAXINT));
  }
  return output_close (&output, error);
}

gboolean
save_picture (const Picture *self, VipsImage *image, const char *saver,
    gboolean is_same_format, GError **error)
{
  const VipsImage *first = self->pages->pdata[0];
  const gboolean merges = is_same_format && is_loaded_by (self, "jpeg") &&
      image->Xsize == first->Xsize && image->Ysize == first->Ysize;
  g_autofree gchar *options = choose_options (self, image, saver, merges);
  g_autoptr (GBytes) encoded = encode (image, saver, options, error);
  if (!encoded)
    return FALSE;

  g_autoptr (GBytes) result = merges ? jpeg_merge (encoded, self->file)
      : is_same_format && is_loaded_by (self, "png")
      ? merge_png (encoded, self->file)
      : g_bytes_ref (encoded);
  if (!merges && is_loaded_by (self, "jpeg") &&
      jpeg_trailer_size (self->file) > 64)
    job_warn (
        self->job, "the image or video that is appended to it is left out");
  if (!merges)
    warn_of_losses (self, image, result);
  return write_file (self->job, result, error);
}
