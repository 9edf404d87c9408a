/* Declares the harness with which the tests run the two-input elements.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "video.h"

/* Each input has an endless queue, so a push never blocks. Neither is live. */
typedef struct {
  GstElement *element;
  GstHarness *main;   /* also receives the output, and has the bus */
  GstHarness *second; /* NULL if that pad is not linked */
} Pair;

/* Makes the element of @description, with caps set. With no @second_info, the
 * second pad stays unlinked. */
Pair pair_new (const char *description, const GstVideoInfo *info,
    const GstVideoInfo *second_info);
void pair_teardown (Pair *pair);

/* Waits for the output's EOS, and returns the frames that have not been pulled.
 * @out_info, unless NULL, gets their format. */
Clip *pair_pull (Pair *pair, GstVideoInfo *out_info);

/* Sends both clips, each followed by EOS, through an element, and returns the
 * output. @second_info and
 * @second may be NULL. */
Clip *pair_filter (const char *description, const GstVideoInfo *info,
    const Clip *clip, const GstVideoInfo *second_info, const Clip *second,
    GstVideoInfo *out_info);
