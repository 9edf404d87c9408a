/* The guided, joint guided and bilateral filters, computed straight from their
 * definitions. The unit tests compare the real filters with them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "reference.h"

#include <math.h>
#include <string.h>

#include "dsp/dsp.h"

/* A window covers x - rx..x + rx, y - ry..y + ry, n - before..n + after. */
typedef struct {
  int rx, ry, before, after;
} Window;

/* All volumes made during one reference call, which frees them together. */
static GPtrArray *temporaries;

/* This is added to each block mean before it is rounded, to break ties. */
static double tie_bias;

static Volume
temporary (int width, int height, int length)
{
  const Volume volume = volume_new (width, height, length);

  g_ptr_array_add (temporaries, volume.values);
  return volume;
}

static Volume
like (Volume volume)
{
  return temporary (volume.width, volume.height, volume.length);
}

static double
window_mean (Volume in, int x0, int x1, int y0, int y1, int n0, int n1)
{
  double total = 0, count = 0;

  for (int n = MAX (n0, 0); n <= MIN (n1, in.length - 1); n++) {
    for (int y = MAX (y0, 0); y <= MIN (y1, in.height - 1); y++) {
      for (int x = MAX (x0, 0); x <= MIN (x1, in.width - 1); x++) {
        total += AT (in, x, y, n);
        count++;
      }
    }
  }
  return total / count;
}

/* The box mean is separable: it is taken along x, then y, then time. */
static Volume
mean (Volume in, Window r)
{
  const Volume rows = like (in), squares = like (in), out = like (in);

  FOR_EACH_SAMPLE (in)
    AT (rows, x, y, n) = window_mean (in, x - r.rx, x + r.rx, y, y, n, n);
  FOR_EACH_SAMPLE (in)
    AT (squares, x, y, n) = window_mean (rows, x, x, y - r.ry, y + r.ry, n, n);
  FOR_EACH_SAMPLE (in)
    AT (out, x, y, n) =
        window_mean (squares, x, x, y, y, n - r.before, n + r.after);
  return out;
}

static Volume
product (Volume a, Volume b)
{
  const Volume out = like (a);

  FOR_EACH_SAMPLE (a)
    AT (out, x, y, n) = AT (a, x, y, n) * AT (b, x, y, n);
  return out;
}

/* Gauss-Jordan elimination. The last column becomes the solution. */
static void
eliminate (int size, double system[3][4])
{
  for (int pivot = 0; pivot < size; pivot++) {
    for (int column = size; column >= pivot; column--)
      system[pivot][column] /= system[pivot][pivot];
    for (int row = 0; row < size; row++) {
      for (int column = size; row != pivot && column >= pivot; column--)
        system[row][column] -= system[row][pivot] * system[pivot][column];
    }
  }
}

/* @channels are the guides and then the input, in code values of one range;
 * @terms get the averaged slopes and then the offset. */
static void
fit_model (int size, const Volume channels[], double epsilon, Window fit,
    Window average, Volume terms[])
{
  Volume means[4], products[3][4];

  for (int j = 0; j <= size; j++) {
    means[j] = mean (channels[j], fit);
    terms[j] = like (channels[j]);
    for (int i = 0; i < size; i++)
      products[i][j] = mean (product (channels[i], channels[j]), fit);
  }
  FOR_EACH_SAMPLE (channels[0]) {
    double system[3][4];

    for (int i = 0; i < size; i++) {
      for (int j = 0; j <= size; j++)
        system[i][j] = AT (products[i][j], x, y, n) -
            AT (means[i], x, y, n) * AT (means[j], x, y, n) +
            (i == j ? epsilon : 0);
    }
    eliminate (size, system);
    AT (terms[size], x, y, n) = AT (means[size], x, y, n);
    for (int i = 0; i < size; i++) {
      AT (terms[i], x, y, n) = system[i][size];
      AT (terms[size], x, y, n) -= system[i][size] * AT (means[i], x, y, n);
    }
  }
  for (int j = 0; j <= size; j++)
    terms[j] = mean (terms[j], average);
}

static double
bilinear (Volume in, double x, double y, int n)
{
  x = CLAMP (x, 0, in.width - 1);
  y = CLAMP (y, 0, in.height - 1);

  const int x0 = (int) x, x1 = MIN (x0 + 1, in.width - 1);
  const int y0 = (int) y, y1 = MIN (y0 + 1, in.height - 1);
  const double u = x - x0, v = y - y0;
  return (1 - v) * ((1 - u) * AT (in, x0, y0, n) + u * AT (in, x1, y0, n)) +
      v * ((1 - u) * AT (in, x0, y1, n) + u * AT (in, x1, y1, n));
}

/* Returns plane @plane, or luma if that is negative. Along an axis where it is
 * coarser than plane @target of @other, its samples are repeated. */
static Volume
grid_of (const Clip *clip, int plane, const GfLayout *other, int target)
{
  const GfLayout *layout = &clip->layout;
  const int from = MAX (plane, 0);
  const int dx = other->planes[target].sub_x - layout->planes[from].sub_x;
  const int dy = other->planes[target].sub_y - layout->planes[from].sub_y;
  const Volume *in = clip->planes;
  const Volume grid = temporary (
      dx < 0 ? other->planes[target].width : in[from].width,
      dy < 0 ? other->planes[target].height : in[from].height, clip->length);

  FOR_EACH_SAMPLE (grid) {
    if (plane < 0 && layout->model == GF_COLOR_RGB)
      AT (grid, x, y, n) = 0.2126 * AT (in[0], x, y, n) +
          0.7152 * AT (in[1], x, y, n) + 0.0722 * AT (in[2], x, y, n);
    else if (in[from].height > 0)
      AT (grid, x, y, n) = AT (in[from], dx < 0 ? x / 2 : x,
          MIN (dy < 0 ? y / 2 : y, in[from].height - 1), n);
  }
  return grid;
}

/* Returns the means of blocks of @bx by @by samples, which need not be whole
 * numbers. They are kept to a quarter of a code value, or to a whole one at 16
 * bits. */
static Volume
block_means (Volume in, int max, int width, int height, double bx, double by)
{
  const double steps = max < 4096 ? 4 : 1;
  const Volume out = temporary (width, height, in.length);

  FOR_EACH_SAMPLE (out) {
    double total = 0, area = 0;

    for (int v = (int) (y * by); v < MIN ((y + 1) * by, in.height); v++) {
      for (int u = (int) (x * bx); u < MIN ((x + 1) * bx, in.width); u++) {
        const double overlap = (fmin (u + 1, (x + 1) * bx) - fmax (u, x * bx)) *
            (fmin (v + 1, (y + 1) * by) - fmax (v, y * by));

        total += overlap * AT (in, u, v, n);
        area += overlap;
      }
    }
    AT (out, x, y, n) = rint (steps * total / area + tie_bias) / steps;
  }
  return out;
}

/* Returns plane @plane, or luma, at the size of plane @target of @other shrunk
 * by
 * @factor: chroma is repeated, and anything finer is averaged. */
static Volume
channel_like (
    const Clip *clip, int plane, const GfLayout *other, int target, int factor)
{
  const int from = MAX (plane, 0);
  const int dx = other->planes[target].sub_x - clip->layout.planes[from].sub_x;
  const int dy = other->planes[target].sub_y - clip->layout.planes[from].sub_y;

  return block_means (grid_of (clip, plane, other, target), clip->layout.max,
      gf_div_up (other->planes[target].width, factor),
      gf_div_up (other->planes[target].height, factor), factor << MAX (dx, 0),
      factor << MAX (dy, 0));
}

static Volume
channel (const Clip *clip, int plane, int target, int factor)
{
  return channel_like (clip, plane, &clip->layout, target, factor);
}

static int
halve (int radius, int times)
{
  for (; times > 0; times--)
    radius = (radius + 1) / 2;
  return radius;
}

/* Fits to @small, whose samples are @sx by @sy of the @guides', and applies the
 * model to those. @window has the radii at full size. */
static void
fit_and_apply (int size, const Volume small[], const Volume guides[],
    double epsilon, Window window, gboolean causal, double sx, double sy,
    Volume out)
{
  const int rx = (int) ceil (window.rx / sx - 1e-9), t = window.before;
  const int ry = (int) ceil (window.ry / sy - 1e-9);
  Volume terms[4];

  fit_model (size, small, epsilon,
      (Window){ rx, ry, causal ? 2 * t : t, causal ? 0 : t },
      (Window){ rx, ry, causal ? 0 : t, causal ? 0 : t }, terms);
  FOR_EACH_SAMPLE (out) {
    const double u = (x + 0.5) / sx - 0.5, v = (y + 0.5) / sy - 0.5;

    AT (out, x, y, n) = bilinear (terms[size], u, v, n);
    for (int i = 0; i < size; i++)
      AT (out, x, y, n) +=
          bilinear (terms[i], u, v, n) * AT (guides[i], x, y, n);
  }
}

static Window
plane_window (const GfLayout *layout, int plane, guint radius, guint t)
{
  return (Window){ halve ((int) radius, layout->planes[plane].sub_x),
    halve ((int) radius, layout->planes[plane].sub_y + layout->is_field),
    (int) t, (int) t };
}

static void
guided_plane (const Clip *clip, int plane, const GfGuidedSettings *settings,
    double epsilon, Volume out)
{
  const GfLayout *layout = &clip->layout;
  const int s = (int) settings->subsample;
  const int size =
      settings->guide == GF_GUIDE_COLOR ? gf_layout_colors (layout) : 1;
  Volume guides[3], small[4];

  for (int i = 0; i < size; i++) {
    const int choices[] = { plane, -1, i };

    guides[i] = channel (clip, choices[settings->guide], plane, 1);
    small[i] = channel (clip, choices[settings->guide], plane, s);
  }
  small[size] = channel (clip, plane, plane, s);
  fit_and_apply (size, small, guides, epsilon * layout->max * layout->max,
      plane_window (layout, plane, settings->radius, settings->temporal_radius),
      settings->temporal_mode == GF_TEMPORAL_CAUSAL, s, s, out);

  FOR_EACH_SAMPLE (out) {
    double q = AT (out, x, y, n);

    q += settings->detail * (AT (clip->planes[plane], x, y, n) - q);
    AT (out, x, y, n) = CLAMP (q, 0, layout->max);
  }
}

Clip *
reference_guided (const Clip *clip, const GfGuidedSettings *settings)
{
  Clip *out = clip_slice (clip, 0, clip->length);

  for (int i = 0; i < gf_layout_colors (&clip->layout); i++) {
    const gboolean chroma = clip->layout.model == GF_COLOR_YUV && i > 0;
    const double epsilon = chroma && settings->chroma_epsilon >= 0
        ? settings->chroma_epsilon
        : settings->epsilon;

    temporaries = g_ptr_array_new_with_free_func (g_free);
    if (epsilon > 0)
      guided_plane (clip, i, settings, epsilon, out->planes[i]);
    g_ptr_array_unref (temporaries);
  }
  return out;
}

double
reference_guided_tie_spread (const Clip *clip, const GfGuidedSettings *settings)
{
  tie_bias = -1e-6;
  g_autoptr (Clip) down = reference_guided (clip, settings);
  tie_bias = 1e-6;
  g_autoptr (Clip) up = reference_guided (clip, settings);
  tie_bias = 0;
  return clip_difference (down, up);
}

static Volume
resized (Volume in, int max, int width, int height)
{
  return block_means (in, max, width, height, (double) in.width / width,
      (double) in.height / height);
}

/* Filters plane @from of @input, or its luma, into plane @plane of @result. */
static void
joint_plane (const Clip *guide, const Clip *input, int from,
    const GfJointSettings *settings, Clip *result, int plane)
{
  const GfLayout *output = &result->layout;
  const int s = (int) settings->subsample, max = guide->layout.max;
  const int size = gf_layout_colors (&guide->layout);
  const Volume in = grid_of (input, from, &input->layout, MAX (from, 0));
  const Volume out = result->planes[plane];
  const gboolean smaller = in.width < out.width || in.height < out.height;
  const int width = gf_div_up (in.width, s), height = gf_div_up (in.height, s);
  Volume guides[3], small[4];

  for (int i = 0; i < size; i++) {
    guides[i] = channel_like (guide, i, output, plane, 1);
    small[i] = smaller
        ? resized (grid_of (guide, i, output, plane), max, width, height)
        : channel_like (guide, i, output, plane, s);
  }
  small[size] = smaller ? resized (in, input->layout.max, width, height)
                        : channel (input, from, MAX (from, 0), s);

  if (settings->epsilon > 0) {
    fit_and_apply (size, small, guides, settings->epsilon * max * max,
        plane_window (
            output, plane, settings->radius, settings->temporal_radius),
        settings->temporal_mode == GF_TEMPORAL_CAUSAL,
        smaller ? (double) out.width / width : s,
        smaller ? (double) out.height / height : s, out);
  } else {
    FOR_EACH_SAMPLE (out)
      AT (out, x, y, n) = bilinear (in, (x + 0.5) * in.width / out.width - 0.5,
          (y + 0.5) * in.height / out.height - 0.5, n);
  }
  FOR_EACH_SAMPLE (out)
    AT (out, x, y, n) =
        CLAMP (AT (out, x, y, n) / input->layout.max, 0, 1) * output->max;
}

static void
convert_plane (const Clip *clip, Clip *result, int plane)
{
  const int from = clip->layout.model == GF_COLOR_GRAY ? 0 : plane;
  const Volume in = channel_like (clip, from, &result->layout, plane, 1);
  /* A limited range of n bits is that of 8 bits times 2^(n - 8). */
  const double scale = clip->layout.limited_range
      ? (result->layout.max + 1.0) / (clip->layout.max + 1)
      : (double) result->layout.max / clip->layout.max;

  FOR_EACH_SAMPLE (in)
    AT (result->planes[plane], x, y, n) = AT (in, x, y, n) * scale;
}

Clip *
reference_joint (const Clip *guide, const Clip *input, const GfLayout *output,
    const GfJointSettings *settings)
{
  Clip *out = clip_new (output, guide->length);

  for (int i = 0; i < output->n_planes; i++) {
    temporaries = g_ptr_array_new_with_free_func (g_free);
    if (settings->output == GF_JOINT_ALPHA && i < 3)
      convert_plane (guide, out, i);
    else if (settings->output == GF_JOINT_ALPHA)
      joint_plane (guide, input, -1, settings, out, i);
    else if (i == 3 &&
        volume_size (input->planes[i]) == volume_size (out->planes[i]))
      convert_plane (input, out, i);
    else
      joint_plane (guide, input, i, settings, out, i);
    g_ptr_array_unref (temporaries);
  }
  return out;
}

static double
bilateral_sample (const Clip *clip, int plane,
    const GfBilateralSettings *settings, int x, int y, int n)
{
  const Volume in = clip->planes[plane];
  const int sub_x = clip->layout.planes[plane].sub_x;
  const int sub_y = clip->layout.planes[plane].sub_y + clip->layout.is_field;
  const int rx = halve ((int) settings->radius, sub_x);
  const int ry = halve ((int) settings->radius, sub_y);
  double total = 0, weights = 0;

  for (int v = MAX (y - ry, 0); v <= MIN (y + ry, in.height - 1); v++) {
    for (int u = MAX (x - rx, 0); u <= MIN (x + rx, in.width - 1); u++) {
      const double distance =
          hypot (ldexp (u - x, sub_x), ldexp (v - y, sub_y));
      const double step =
          (AT (in, u, v, n) - AT (in, x, y, n)) / clip->layout.max;
      const double weight =
          exp (-pow (distance / settings->sigma_spatial, 2) / 2 -
              pow (step / settings->sigma_range, 2) / 2);

      if (hypot ((double) (u - x) / rx, (double) (v - y) / ry) <= 1 + 1e-12) {
        total += weight * AT (in, u, v, n);
        weights += weight;
      }
    }
  }
  return total / weights;
}

Clip *
reference_bilateral (const Clip *clip, const GfBilateralSettings *settings)
{
  Clip *out = clip_slice (clip, 0, clip->length);

  if (settings->radius == 0 || settings->sigma_spatial == 0 ||
      settings->sigma_range == 0)
    return out;
  for (int i = 0; i < gf_layout_colors (&clip->layout); i++) {
    FOR_EACH_SAMPLE (out->planes[i])
      AT (out->planes[i], x, y, n) =
          bilateral_sample (clip, i, settings, x, y, n);
  }
  return out;
}

void
assert_kernel_family (const GfFilterClass *klass, const GfFormats *formats,
    gconstpointer settings, const char *family)
{
  GfStream *stream = gf_stream_new (
      klass, formats, FALSE, settings, &(GfResources){ 1, G_MAXUINT64 }, NULL);
  g_autofree char *text = gf_stream_describe (stream);

  if (!gf_dsp ()->color.fit && g_str_equal (family, "color-i32"))
    family = "general-i32";
  if (gf_dsp ()->transposed.lanes == 1 &&
      g_str_equal (family, "transposed-mixed"))
    family = "transposed-i32";
  if (!g_str_has_prefix (strchr (text, ':') + 2, family))
    g_error ("expected %s, but got: %s", family, text);
  gf_stream_free (stream);
}
