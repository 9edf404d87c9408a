/* The denoiser's internal format, for input that it cannot filter as it is. RGB
 * becomes an opponent colour space: brightness and two colour differences. A
 * signal of over 10 bits that spans little of its range is amplified to fill 14
 * bits.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

typedef struct {
  const GfLayout *layout;
  gboolean converts; /* if not, the input's own planes are filtered */
  /* 14-bit value = (sample - base) * gain, before the colour transform. */
  float base[3], gain;
  GfPicture converted; /* one frame, if the format converts */
} GfInternalFormat;

/* Sets up the format for @filter's input, and allocates its planes. */
void gf_internal_format_init (
    GfInternalFormat *format, GfFilter *filter, GfArena *arena);

/* Fits the base and the gain to @picture, and returns whether they changed.
 * Unless @is_first is set, they change only if the frame has left the range or
 * uses very little of it. */
gboolean gf_internal_format_fit (
    GfInternalFormat *format, const GfPicture *picture, gboolean is_first);

/* Returns @in in the internal format: @in itself, or the converted planes. */
const GfPicture *gf_internal_format_import (
    const GfInternalFormat *format, const GfPicture *in, GfWorkers *workers);

/* Without @out, imports a band of @in. With it, writes that band to @out,
 * changed by as much as the converted planes have changed since. What was not
 * filtered, or lies outside the range, thus stays exact. */
void gf_internal_format_convert (const GfInternalFormat *format,
    const GfPicture *in, const GfPicture *out, const GfBand *band);

/* Returns the difference, in 14-bit units, that the input's full range makes.
 */
float gf_internal_format_scale (const GfInternalFormat *format);

/* Returns the variance in @plane if each input component has independent noise
 * of variance 1. */
float gf_internal_format_noise_gain (const GfInternalFormat *format, int plane);

/* Returns the weight of @plane's variance in that of luma, or of green in RGB.
 */
float gf_internal_format_luma_weight (
    const GfInternalFormat *format, int plane);
