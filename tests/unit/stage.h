/* Textured cards before a textured wall, each moving in its own way.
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

/* The card that shows at a pixel. */
int stage_card (const Stage *stage, int x, int y, int frame);

/* Whether that card shows at all pixels within @reach too. */
gboolean stage_is_clear (
    const Stage *stage, int x, int y, int frame, int reach);

/* In 8-bit RGB. */
Clip *stage_film (const Stage *stage, int length);

/* Transparent 8-bit RGBA, and a short line in one frame of it. */
Clip *scribbles_new (int width, int height, int length);
void scribbles_draw (Clip *scribbles, int frame, int x, int y, guint32 rgb);

/* How far @matte agrees with the cards whose bits are in @cards: the area of
 * the intersection over that of the union. */
double stage_overlap (const Stage *stage, Volume matte, int frame, guint cards);
