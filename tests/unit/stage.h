/* Generates videos of textured squares, the cards, that move before a textured
 * wall. The tests of masks, depth and segmentation use them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "scenes.h"

#define MAX_CARDS 4

typedef struct {
  double color[3];        /* RGB on the 0..1 scale */
  double left, top, side; /* in frame 0; the wall has no side */
  double dx, dy;          /* for each frame */
} Card;

typedef struct {
  int width, height;
  double contrast;
  Card cards[MAX_CARDS]; /* the wall, and then from back to front */
} Stage;

/* Returns the index of the card that shows at a pixel; the wall is 0. */
int stage_card (const Stage *stage, int x, int y, int frame);

/* Returns whether that card also shows @reach pixels away in all eight
 * directions. */
gboolean stage_is_clear (
    const Stage *stage, int x, int y, int frame, int reach);

/* Renders @length frames in 8-bit RGB. */
Clip *stage_film (const Stage *stage, int length);

/* These make a transparent clip in 8-bit RGBA, and draw a short line in one of
 * its frames. */
Clip *scribbles_new (int width, int height, int length);
void scribbles_draw (Clip *scribbles, int frame, int x, int y, guint32 rgb);

/* Returns the intersection over union of @matte and the cards whose bits are
 * set in @cards. */
double stage_overlap (const Stage *stage, Volume matte, int frame, guint cards);
