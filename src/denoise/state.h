/* The denoiser's state, which only denoise.c and the trainer's harness look
 * inside.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "controller.h"
#include "despeckle.h"
#include "lookahead.h"

typedef struct {
  GfFilter parent;
  GfDespeckler despeckler;   /* its layout is NULL if it is off */
  GfDenoiseSettings delayed; /* for the frame that the despeckler holds back */
  GfInternalFormat format;
  GfController controllers[3];
  GfKalman forward;
  GfBypass bypass;        /* copies the planes that are not filtered */
  int n_planes;           /* that are filtered */
  int delay;              /* in frames */
  GfLookahead *lookahead; /* or NULL */

  /* These describe the newest frame. */
  const GfPicture *in; /* in the internal format */
  int scene_age;       /* frames since the scene began, up to a limit */
  gboolean noise_is_given;

  /* These describe the last frame that the network ran on. */
  int n_skipped; /* frames since then */
  float change;  /* its gf_controller_mean_change() */
  gboolean noise_is_changing;
  GfBlockMap measured; /* the variance of the first plane's noise */
  GfNoise noise[3];    /* the mean of each plane's */
} GfDenoise;
