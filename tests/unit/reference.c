/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "reference.h"

#include <math.h>

/* A window: x - rx..x + rx, y - ry..y + ry, n - before..n + after. */
typedef struct {
  int rx, ry, before, after;
} Reach;

/* All volumes made during one reference call, which frees them together. */
static GPtrArray *temporaries;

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

/* A box's mean is the mean over its rows of their means, and so over time. */
static Volume
mean (Volume in, Reach r)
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
fit_model (int size, const Volume channels[], double epsilon, Reach fit,
    Reach average, Volume terms[])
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

/* Plane @plane, or luma if that is negative, on the grid of plane @target
 * shrunk by @factor: chroma is repeated, and anything finer is averaged. Means
 * are kept to a quarter of a code value, or to a whole one at 16 bits. */
static Volume
channel (const Clip *clip, int plane, int target, int factor)
{
  const GfLayout *layout = &clip->layout;
  const int from = MAX (plane, 0);
  const int dx = layout->planes[target].sub_x - layout->planes[from].sub_x;
  const int dy = layout->planes[target].sub_y - layout->planes[from].sub_y;
  const Volume grid = temporary (clip->planes[dx < 0 ? target : from].width,
      clip->planes[dy < 0 ? target : from].height, clip->length);
  const Volume *in = clip->planes;

  FOR_EACH_SAMPLE (grid) {
    if (plane < 0 && layout->model == GF_COLOR_RGB)
      AT (grid, x, y, n) = 0.2126 * AT (in[0], x, y, n) +
          0.7152 * AT (in[1], x, y, n) + 0.0722 * AT (in[2], x, y, n);
    else if (in[from].height > 0)
      AT (grid, x, y, n) = AT (in[from], dx < 0 ? x / 2 : x,
          MIN (dy < 0 ? y / 2 : y, in[from].height - 1), n);
  }

  const int bx = factor << MAX (dx, 0), by = factor << MAX (dy, 0);
  const double steps = layout->max < 4096 ? 4 : 1;
  const Volume out = temporary (gf_div_up (in[target].width, factor),
      gf_div_up (in[target].height, factor), clip->length);
  FOR_EACH_SAMPLE (out)
    AT (out, x, y, n) = rint (steps *
                            window_mean (grid, x * bx, x * bx + bx - 1, y * by,
                                y * by + by - 1, n, n)) /
        steps;
  return out;
}

static int
halve (int radius, int times)
{
  for (; times > 0; times--)
    radius = (radius + 1) / 2;
  return radius;
}

static void
guided_plane (const Clip *clip, int plane, const GfGuidedSettings *settings,
    double epsilon, Volume out)
{
  const GfLayout *layout = &clip->layout;
  const int s = (int) settings->subsample, t = (int) settings->temporal_radius;
  const int radius = (int) settings->radius;
  const int rx = gf_div_up (halve (radius, layout->planes[plane].sub_x), s);
  const int ry = gf_div_up (
      halve (radius, layout->planes[plane].sub_y + layout->is_field), s);
  const gboolean causal = settings->temporal_mode == GF_TEMPORAL_CAUSAL;
  const int size =
      settings->guide == GF_GUIDE_COLOR ? gf_layout_colors (layout) : 1;
  Volume guides[3], small[4], terms[4];

  for (int i = 0; i < size; i++) {
    const int choices[] = { plane, -1, i };

    guides[i] = channel (clip, choices[settings->guide], plane, 1);
    small[i] = channel (clip, choices[settings->guide], plane, s);
  }
  small[size] = channel (clip, plane, plane, s);
  fit_model (size, small, epsilon * layout->max * layout->max,
      (Reach){ rx, ry, causal ? 2 * t : t, causal ? 0 : t },
      (Reach){ rx, ry, causal ? 0 : t, causal ? 0 : t }, terms);

  FOR_EACH_SAMPLE (out) {
    const double u = (x + 0.5) / s - 0.5, v = (y + 0.5) / s - 0.5;
    double q = bilinear (terms[size], u, v, n);

    for (int i = 0; i < size; i++)
      q += bilinear (terms[i], u, v, n) * AT (guides[i], x, y, n);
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
