/* Computes the frame difference of scene.h, and keeps the previous frame for
 * it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "scene.h"

#include "dsp/dsp.h"

gsize
gf_scene_scratch_size (const GfLayout *layout)
{
  return gf_row_bytes (layout->planes[0].width, gf_sample_size (layout->max));
}

void
gf_scene_init (GfScene *scene, const GfLayout *layout, GfArena *arena)
{
  gf_ring_init (&scene->previous, arena, gf_scene_scratch_size (layout),
      layout->planes[0].height, layout->model == GF_COLOR_RGB ? 3 : 1);
}

static void
compare_band (gpointer data, const GfBand *band)
{
  GfScene *scene = data;
  const GfRows rows = gf_band_rows (band, scene->previous.height);
  guint64 total = 0;

  for (int y = rows.start; y < rows.end; y++) {
    for (int i = 0; i < scene->previous.slots; i++) {
      const GfPlane *plane = &scene->picture->planes[i];

      gf_plane_read_row (plane, y, band->scratch);
      total +=
          gf_dsp ()->rows.sad_and_copy (gf_ring_row (&scene->previous, i, y),
              band->scratch, gf_sample_size (plane->max), plane->width);
    }
  }
  scene->band_totals[band->index] = total;
}

double
gf_scene_compare (GfScene *scene, const GfPicture *picture, GfWorkers *workers)
{
  const GfPlane *plane = &picture->planes[0];
  guint64 total = 0;

  scene->picture = picture;
  gf_workers_run (workers, compare_band, scene);
  for (int i = 0; i < gf_workers_count (workers); i++)
    total += scene->band_totals[i];
  return (double) total / plane->max / plane->width / plane->height /
      scene->previous.slots;
}
