/* Loads and saves pictures with libvips, for main.c. It gives libvips bytes,
 * since that reads options from names and finds other files beside them. Only
 * its OpenEXR loader needs a name, and takes that as it is.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "picture.h"

#include <errno.h>
#include <libavutil/intreadwrite.h>

#include "filter.h"
#include "jpeg.h"
#include "output.h"
#include "page.h"
#include "sinks.h"

typedef struct {
  Job *job;
  GBytes *file;       /* empty if FFmpeg reads it */
  const char *loader; /* the nickname of an operation of libvips, or "" */
  GPtrArray *pages;
} Picture;

static void
ignore_log (const gchar *domain, GLogLevelFlags level, const gchar *message,
    gpointer data)
{
}

/* Loading libvips's modules takes as long as denoising a small picture. */
static void
start_vips (void)
{
  static gboolean is_started;

  if (is_started)
    return;
  is_started = TRUE;
  g_log_set_handler ("VIPS", G_LOG_LEVEL_WARNING, ignore_log, NULL);
  if (VIPS_INIT ("gst-guided"))
    vips_error_exit (NULL);
  vips_cache_set_max (0);
}

static const char *
nickname (const char *type)
{
  vips_error_clear ();
  return type ? vips_nickname_find (g_type_from_name (type)) : "";
}

static gboolean
is_loaded_by (const Picture *self, const char *prefix)
{
  return g_str_has_prefix (self->loader, prefix);
}

static gboolean
contains (GBytes *file, gsize within, const char *text)
{
  gsize size;
  const void *data = g_bytes_get_data (file, &size);

  return size > 0 && memmem (data, MIN (size, within), text, strlen (text));
}

static VipsSource *
new_source (GBytes *file)
{
  return vips_source_new_from_memory (
      g_bytes_get_data (file, NULL), g_bytes_get_size (file));
}

static const char *
find_loader (GBytes *file)
{
  if (contains (file, 4, "v/1\1"))
    return "openexrload";
  if (contains (file, 3, "\xff\xd8\xff"))
    return "jpegload_source";
  start_vips ();

  g_autoptr (VipsSource) source =
      g_bytes_get_size (file) > 0 ? new_source (file) : NULL;

  return source ? nickname (vips_foreign_find_load_source (source)) : "";
}

/* Maps a regular file, and reads any other to its end. */
static GBytes *
read_input (const char *name, GError **error)
{
  g_autoptr (GMappedFile) mapped =
      g_file_test (name, G_FILE_TEST_IS_REGULAR) && !is_standard_stream (name)
      ? g_mapped_file_new (name, FALSE, NULL)
      : NULL;
  gchar *contents = NULL;
  gsize size = 0;

  if (mapped)
    return g_mapped_file_get_bytes (mapped);
  g_file_get_contents (
      is_standard_stream (name) ? "/dev/stdin" : name, &contents, &size, error);
  return g_bytes_new_take (contents, size);
}

static const char *
output_extension (const Job *job)
{
  return job->options->format ? job->options->format
      : job->output           ? extension_of (job->output)
                              : "";
}

static const char *
find_saver (const char *extension, gboolean needs_target)
{
  if (is_one_of (extension, "jpg,jpeg"))
    return "jpegsave_target";
  start_vips ();

  g_autofree gchar *suffix = g_strconcat (".", extension, NULL);
  const char *saver = *extension && !strchr (extension, '[')
      ? nickname (vips_foreign_find_save_target (suffix))
      : "";

  return *saver || needs_target || !is_one_of (extension, "bmp")
      ? saver
      : "magicksave_buffer";
}

gboolean
picture_can_save (const char *extension)
{
  return *find_saver (extension, TRUE) != 0;
}

gboolean
picture_is_output (const Job *job)
{
  return *find_saver (output_extension (job), FALSE) != 0;
}

gboolean
picture_is_input (const Job *job)
{
  if (is_standard_stream (job->input) ||
      !g_file_test (job->input, G_FILE_TEST_IS_REGULAR))
    return !is_uri (job->input) && picture_is_output (job) &&
        !is_one_of (output_extension (job), "gif");

  g_autoptr (GBytes) file = read_input (job->input, NULL);
  const char *loader = find_loader (file);
  if (g_str_has_prefix (loader, "png") && contains (file, 256, "acTL"))
    return picture_is_output (job) &&
        !is_one_of (output_extension (job), "png,gif");
  if (g_str_has_prefix (loader, "gif"))
    return picture_is_output (job);
  return *loader && !is_one_of (extension_of (job->input), "mjpeg,mjpg");
}

/* Sets those of the NAME=VALUE @options that the operation has, and runs it. */
static gboolean
run_operation (VipsOperation *operation, const char *options)
{
  g_auto (GStrv) words = g_strsplit_set (options, " =", -1);

  for (gchar **word = words; word[0] && word[1]; word += 2) {
    if (g_object_class_find_property (G_OBJECT_GET_CLASS (operation), word[0]))
      vips_object_set_argument_from_string (
          VIPS_OBJECT (operation), word[0], word[1]);
  }
  return vips_object_build (VIPS_OBJECT (operation)) == 0;
}

/* From HEIF, libvips gives XMP in a packet wrapper under another name. */
static void
adopt_xmp (VipsImage *image)
{
  g_auto (GStrv) fields = vips_image_get_fields (image);
  const void *data;
  size_t size;

  for (gchar **field = fields; *field; field++) {
    if (g_str_has_prefix (*field, "heif-mime-") &&
        vips_image_get_blob (image, *field, &data, &size) == 0 &&
        memmem (data, size, "<x:xmpmeta", 10))
      vips_image_set_blob_copy (image, VIPS_META_XMP_NAME, data, size);
  }
}

/* Reads only the header. The pixels are decoded when they are used. */
static VipsImage *
load (const char *name, GBytes *file, const char *loader, const char *options)
{
  g_autoptr (VipsOperation) operation =
      *loader ? vips_operation_new (loader) : NULL;
  g_autoptr (VipsSource) source = new_source (file);
  VipsImage *image = NULL;

  if (!operation)
    return NULL;
  if (g_str_has_suffix (loader, "_source"))
    g_object_set (operation, "source", source, NULL);
  else
    g_object_set (operation, "filename", name, NULL);
  if (run_operation (operation, options))
    g_object_get (operation, "out", &image, NULL);
  vips_object_unref_outputs (VIPS_OBJECT (operation));
  if (image)
    adopt_xmp (image);
  return image;
}

/* Gives @to the metadata of @from that it lacks. */
static void
copy_fields (VipsImage *from, VipsImage *to)
{
  g_auto (GStrv) fields = vips_image_get_fields (from);

  for (gchar **field = fields; *field; field++) {
    g_auto (GValue) value = G_VALUE_INIT;

    if (!vips_image_get_typeof (to, *field) &&
        vips_image_get (from, *field, &value) == 0)
      vips_image_set (to, *field, &value);
  }
}

/* An animation is decoded in one pass, and other pages may differ in size. */
static gboolean
load_pages (Picture *self, GError **error)
{
  const gboolean is_animation =
      is_loaded_by (self, "gif") || is_loaded_by (self, "webp");
  /* libjpeg warns alike of damage and of oddities, so that is checked apart. */
  const char *strict = is_loaded_by (self, "jpeg")
      ? "memory=true fail-on=truncated"
      : "memory=true fail-on=error";
  g_autofree gchar *options =
      g_strconcat (strict, is_animation ? " n=-1" : "", NULL);
  g_autoptr (VipsImage) first =
      load (self->job->input, self->file, self->loader, options);
  /* The pages of JPEG 2000 are one picture at several sizes. */
  const int n_pages = first && !is_loaded_by (self, "jp2k")
      ? vips_image_get_n_pages (first)
      : 1;

  if (is_loaded_by (self, "tiff") && tiff_is_preview (self->file))
    return fail (error,
        "libvips would read only its preview: develop a raw photograph first");

  for (int i = 0; i < n_pages && !*error; i++) {
    g_autofree gchar *numbered = g_strdup_printf ("%s page=%d", strict, i);
    g_autoptr (VipsImage) page = NULL;
    VipsImage *decoded = NULL;

    if (first && is_animation)
      vips_crop (first, &page, 0, i * (first->Ysize / n_pages), first->Xsize,
          first->Ysize / n_pages, NULL);
    else if (first)
      page = n_pages == 1
          ? g_object_ref (first)
          : load (self->job->input, self->file, self->loader, numbered);
    if (!page || vips_image_decode (page, &decoded))
      return fail_with_vips (
          error, "the picture is truncated, damaged or of no known type");

    g_ptr_array_add (self->pages, decoded);
    if (check_frame_size (page->Xsize, page->Ysize, error) &&
        is_loaded_by (self, "jpeg"))
      jpeg_check (self->job, self->file, page->Xsize, page->Ysize, error);
  }
  return !*error;
}

static gboolean
add_frame (gpointer data, AVFrame *frame, AVRational rate, GError **error)
{
  VipsImage *page = page_from_frame (frame, error);

  if (page)
    g_ptr_array_add (((Picture *) data)->pages, page);
  return page != NULL;
}

static gboolean
skip_packet (gpointer data, AVPacket *packet, GError **error)
{
  return TRUE;
}

static void
turn_upright (GPtrArray *pages)
{
  for (guint i = 0; i < pages->len; i++) {
    VipsImage *turned;

    if (vips_image_get_orientation (pages->pdata[i]) > 1 &&
        vips_autorot (pages->pdata[i], &turned, NULL) == 0) {
      g_object_unref (pages->pdata[i]);
      pages->pdata[i] = turned;
    }
  }
}

static gboolean
write_video (Picture *self, GError **error)
{
  Sinks *sinks = sinks_new (self->job, NULL, error);
  int *delays = NULL, n_delays = 0;
  gint64 time = 0;

  if (!sinks)
    return FALSE;
  turn_upright (self->pages);
  if (vips_image_get_typeof (self->pages->pdata[0], "delay"))
    vips_image_get_array_int (
        self->pages->pdata[0], "delay", &delays, &n_delays);

  g_autoptr (Filter) filter = filter_new (self->job, "live",
      GST_VIDEO_ORIENTATION_IDENTITY, sinks_put_frame, sinks, error);
  for (int i = 0; i < (int) self->pages->len && !*error; i++) {
    g_autoptr (AVFrame) frame = page_to_frame (self->pages->pdata[i], error);

    if (frame) {
      frame->pts = time;
      time += FRAME_DURATION (frame) =
          i < n_delays && delays[i] > 0 ? delays[i] * (SECOND / 1000) : SECOND;
      filter_push (filter, frame,
          n_delays > 0 && delays[0] > 0 ? (AVRational){ 1000, delays[0] }
                                        : (AVRational){ 1, 1 },
          error);
    }
  }
  if (!*error && filter_drain (filter, error))
    sinks_hold (sinks, error);
  return sinks_finish (sinks, error);
}

/* Returns the filtered pages, one below the other, with the first's metadata.
 */
static VipsImage *
filter_pages (Picture *self, GError **error)
{
  const int n_pages = (int) self->pages->len;
  g_autoptr (VipsImage) scope = vips_image_new ();
  VipsImage **t = (VipsImage **) vips_object_local_array (
                VIPS_OBJECT (scope), n_pages + 1),
            *result = NULL;
  VipsImage *first = self->pages->pdata[0];

  for (int i = 0; i < n_pages && !count_interrupts (); i++) {
    t[i] = page_filter (self->job, self->pages->pdata[i], error);
    if (!t[i])
      return NULL;
    if (t[i]->Xsize != t[0]->Xsize || t[i]->Ysize != t[0]->Ysize)
      job_warn (
          self->job, "its pages differ in size, and are padded to the largest");
  }
  if (count_interrupts ())
    fail (error, "interrupted, and nothing is written");
  if (*error)
    return NULL;
  if (vips_arrayjoin (t, &t[n_pages], n_pages, "across", 1, NULL)) {
    fail_with_vips (error, "its pages cannot be joined");
    return NULL;
  }
  vips_copy (t[n_pages], &result, "interpretation", first->Type, "xres",
      first->Xres, "yres", first->Yres, NULL);

  copy_fields (first, result);
  /* Setting the EXIF data has brought back their orientation. */
  vips_image_set_int (
      result, VIPS_META_ORIENTATION, vips_image_get_orientation (first));
  vips_image_set_int (
      result, VIPS_META_PAGE_HEIGHT, result->Ysize / MAX (n_pages, 1));
  return result;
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
          contains (self->file, G_MAXSIZE, " lossless "));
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

static int
jpeg_quality (const Options *options)
{
  const int quality = options->quality ? options->quality : DEFAULT_QUALITY;

  return quality < 80 ? 10 + quality * 85 / 80 : 95 + (quality - 80) / 4;
}

static gchar *
choose_options (
    const Picture *self, VipsImage *image, const char *saver, gboolean strips)
{
  const int given = self->job->options->quality,
            quality = given ? given : DEFAULT_QUALITY;
  const int depth = MAX (
      get_int (image, "heif-bitdepth"), get_int (image, "bits-per-sample"));
  const gboolean is_heif =
      g_str_has_prefix (saver, "heif") || g_str_has_prefix (saver, "avif");
  const gboolean keeps_all = is_lossless (self) && !given;
  const gboolean is_420 = is_heif && !keeps_all;

  if (g_str_has_prefix (saver, "tiff"))
    return g_strdup_printf ("compression=deflate predictor=%s",
        vips_band_format_isint (image->BandFmt) ? "horizontal" : "none");
  if (g_str_has_prefix (saver, "png") || g_str_has_prefix (saver, "magick"))
    return g_strdup ("filter=all format=bmp");

  /* HEIF's scale is such that 80 looks as JPEG's 95 does. */
  GString *text = g_string_new (strips ? "strip=true " : "");
  g_string_append_printf (text,
      "Q=%d lossless=%s exact=true subsample-mode=%s interlace=%s",
      is_heif ? quality : jpeg_quality (self->job->options),
      keeps_all ? "true" : "false", is_420 ? "on" : "off",
      get_int (image, "jpeg-multiscan") ? "true" : "false");
  if (is_heif)
    g_string_append_printf (text, " bitdepth=%d",
        image->BandFmt == VIPS_FORMAT_UCHAR ? 8
            : depth == 10                   ? 10
                                            : 12);
  return g_string_free (text, FALSE);
}

static GBytes *
encode (
    VipsImage *image, const char *saver, const char *options, GError **error)
{
  g_autoptr (VipsOperation) operation = vips_operation_new (saver);
  g_autoptr (VipsTarget) target = vips_target_new_to_memory ();
  const gboolean has_target = g_str_has_suffix (saver, "_target");
  VipsArea *blob = NULL;

  if (operation)
    g_object_set (
        operation, "in", image, has_target ? "target" : NULL, target, NULL);
  if (operation && run_operation (operation, options))
    g_object_get (has_target ? (gpointer) target : operation,
        has_target ? "blob" : "buffer", &blob, NULL);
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
  g_autoptr (VipsImage) saved = load (NULL, result, find_loader (result), "");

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
      (contains (self->file, 1 << 16, "urn:com:") ||
          contains (self->file, 1 << 16, "auxid:2") ||
          contains (self->file, G_MAXSIZE, "mpvd")))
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

static gboolean
write_file (const Job *job, GBytes *data, GError **error)
{
  g_autofree gchar *name = is_standard_stream (job->output)
      ? NULL
      : output_create (job, job->output, error);

  if (*error)
    return FALSE;

  FILE *file = name ? fopen (name, "wb") : stdout;
  if (!file ||
      fwrite (g_bytes_get_data (data, NULL), g_bytes_get_size (data), 1,
          file) != 1 ||
      fflush (file) != 0)
    output_fail (job, errno, error);
  if (name && file && fclose (file) != 0)
    output_fail (job, errno, error);
  return name ? output_finish (job, name, error) : !*error;
}

static gboolean
write_picture (Picture *self, GError **error)
{
  const char *saver = find_saver (output_extension (self->job), FALSE);
  g_autofree gchar *format = g_strndup (saver, strstr (saver, "save") - saver);
  const gboolean is_same_format =
      is_loaded_by (self, format) && !self->job->options->compare;

  if (self->pages->len > 1 && !is_one_of (format, "tiff,gif,webp,heif,avif")) {
    job_warn (self->job,
        "this format has one page, so only the first of its %u is kept",
        self->pages->len);
    g_ptr_array_set_size (self->pages, 1);
  }
  /* Not all viewers read the orientation from every format. */
  if (!is_same_format || self->pages->len > 1)
    turn_upright (self->pages);

  const VipsImage *first = self->pages->pdata[0];
  g_autoptr (VipsImage) image = filter_pages (self, error);
  if (!image)
    return FALSE;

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

/* From JPEG to JPEG, the planes of a photograph are filtered as they are coded.
 * That takes half the time of RGB, and chroma is not resampled. It returns
 * NULL for other pictures, and for filters that may change the format. */
static GBytes *
filter_planes (const Picture *self, GError **error)
{
  const Options *options = self->job->options;
  const gboolean applies = is_loaded_by (self, "jpeg") &&
      is_one_of (output_extension (self->job), "jpg,jpeg") &&
      !options->filter && !options->compare;
  g_autoptr (AVFrame) frame = applies ? jpeg_decode_planes (self->file) : NULL;
  g_autoptr (AVFrame) result =
      frame ? filter_still (self->job, frame, error) : NULL;
  g_autoptr (GBytes) encoded = result
      ? jpeg_encode_planes (result, self->file, jpeg_quality (options))
      : NULL;

  return encoded ? jpeg_merge (encoded, self->file) : NULL;
}

gboolean
picture_run (Job *job, Reader *reader, GError **error)
{
  if (picture_is_output (job) && !output_check (job, job->output, error))
    return FALSE;

  g_autoptr (GBytes) file =
      reader ? g_bytes_new (NULL, 0) : read_input (job->input, error);
  g_autoptr (GPtrArray) pages = g_ptr_array_new_with_free_func (g_object_unref);
  Picture self = { job, file, find_loader (file), pages };
  g_autoptr (GBytes) photograph = filter_planes (&self, error);

  if (photograph)
    return write_file (job, photograph, error);
  start_vips ();
  if (*error ||
      !(reader ? reader_run (reader, add_frame, skip_packet, &self, error)
               : load_pages (&self, error)))
    return FALSE;
  if (is_uri (job->input))
    job_warn (job, "a picture at an address is read without its metadata");
  if (pages->len == 0)
    return fail (error, "it has no picture that can be decoded");
  return picture_is_output (job) ? write_picture (&self, error)
                                 : write_video (&self, error);
}
