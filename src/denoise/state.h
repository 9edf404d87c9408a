/* The denoiser's state. Only denoise.c and the trainer look inside it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "controller.h"
#include "despeckle.h"
#include "lookahead.h"

typedef struct {
  GfFilter parent;
  GfDespeckler despeckler;      /* it has no layout if it is off */
  GfDenoiseSettings despeckled; /* the settings of the frame that it holds */
  GfWorkingSpace space;
  GfController controllers[3];
  GfTrack track;
  GfOutput output;
  int n_planes; /* that are filtered */
  guint n_future;
  GfLookahead *lookahead;

  /* Of the newest frame. */
  const GfPicture *in; /* in the working space */
  int age;             /* frames since the scene began, up to a limit */
  gboolean noise_is_given;
  GfBlockMap measured; /* the variance of the first plane's noise */
  float variances[3];  /* of the noise that was measured in each plane */
} GfDenoise;
