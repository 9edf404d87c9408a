/* Renders the moving squares of stage.h, and scores mattes of them, for the
 * unit tests.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stage.h"

int
stage_card (const Stage *stage, int x, int y, int frame)
{
  for (int i = MAX_CARDS - 1; i > 0; i--) {
    const Card *card = &stage->cards[i];
    const double across = x - card->left - frame * card->dx;
    const double down = y - card->top - frame * card->dy;

    if (MIN (across, down) >= 0 && MAX (across, down) < card->side)
      return i;
  }
  return 0;
}

gboolean
stage_is_clear (const Stage *stage, int x, int y, int frame, int reach)
{
  for (int i = 0; i < 9; i++) {
    if (stage_card (stage, x + (i % 3 - 1) * reach, y + (i / 3 - 1) * reach,
            frame) != stage_card (stage, x, y, frame))
      return FALSE;
  }
  return TRUE;
}

Clip *
stage_film (const Stage *stage, int length)
{
  const GfLayout layout =
      layout_new (GF_COLOR_RGB, stage->width, stage->height, 8, 0, 0);
  Clip *clip = clip_new (&layout, length);

  FOR_EACH_SAMPLE (clip->planes[0]) {
    const int i = stage_card (stage, x, y, n);
    const Card *card = &stage->cards[i];
    const double shade = stage->contrast *
        scene_texture (1.5 * (x - n * card->dx), 1.5 * (y - n * card->dy), i);

    for (int c = 0; c < 3; c++)
      AT (clip->planes[c], x, y, n) =
          round (255 * CLAMP (card->color[c] + shade, 0, 1));
  }
  return clip;
}

Clip *
scribbles_new (int width, int height, int length)
{
  GfLayout layout = layout_new (GF_COLOR_RGB, width, height, 8, 0, 0);

  layout.planes[layout.n_planes++] = layout.planes[0];
  return clip_new (&layout, length);
}

void
scribbles_draw (Clip *scribbles, int frame, int x, int y, guint32 rgb)
{
  for (int c = 0; c < 4; c++) {
    for (int i = -6; i <= 6; i++)
      AT (scribbles->planes[c], x + i, y, frame) =
          c < 3 ? rgb >> (16 - 8 * c) & 255 : 255;
  }
}

double
stage_overlap (const Stage *stage, Volume matte, int frame, guint cards)
{
  int both = 0, either = 0;

  for (int y = 0; y < matte.height; y++) {
    for (int x = 0; x < matte.width; x++) {
      const gboolean found = AT (matte, x, y, frame) > 127;
      const gboolean wanted =
          (cards >> stage_card (stage, x, y, frame) & 1) != 0;

      both += found && wanted;
      either += found || wanted;
    }
  }
  return (double) both / either;
}
