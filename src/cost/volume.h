/* Labelling by cost-volume filtering, after Rhemann, Hosni, Bleyer, Rother and
 * Gelautz: each label's slice of costs goes through the guided filter, and the
 * cheapest label wins. The guide is prepared once, and slices stream through a
 * tile at a time, so memory does not depend on the number of labels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/ring.h"
#include "core/thumbnail.h"
#include "core/tiles.h"

/* Within these, all sums fit in 32 bits. */
#define GF_VOLUME_MAX_RADIUS 32
#define GF_VOLUME_MAX_TEMPORAL_RADIUS 7
#define GF_VOLUME_MAX_FRAMES (2 * GF_VOLUME_MAX_TEMPORAL_RADIUS + 1)

typedef struct {
  int width, height;
  int radius_x, radius_y;
  int max_frames;
  int tile_width, tile_height; /* at most */
} GfVolumeShape;

/* Models are fitted over all the frames, and applied to one of them. */
typedef struct {
  const GfRgb *frames[GF_VOLUME_MAX_FRAMES];
  int n_frames, current;
  double epsilon;
} GfVolumeGuide;

/* Writes the costs of @width pixels from @x, @y. It may write two vectors of
 * GF_ROW_ALIGN bytes beyond them. */
typedef struct {
  void (*func) (gconstpointer data, int label, int frame, int x, int y,
      int width, guint8 *costs);
  gconstpointer data;
  int n_labels;
} GfCosts;

typedef struct {
  GfVolumeShape shape;
  int side; /* of the blocks that the shape counts, in pixels */
  GfVolumeGuide guide;
  GfRing factors;     /* a row holds GF_FACTORS rows of floats */
  gsize scratch_size; /* of gf_volume_label_tile() */
} GfVolume;

void gf_volume_init (GfVolume *volume, const GfVolumeShape *shape,
    GfFilter *filter, GfArena *arena);

/* A volume that takes under half the time, since its windows are made of 2x2
 * blocks, and a block's pixels share one mean model. @shape counts blocks, of
 * which a window holds 33 * 33 at most. Guides, costs and labels are still
 * pixels, twice as many each way. */
void gf_volume_init_blocks (GfVolume *volume, const GfVolumeShape *shape,
    GfFilter *filter, GfArena *arena);

/* The frames must stay as they are while the guide is in use. */
void gf_volume_set_guide (
    GfVolume *volume, const GfVolumeGuide *guide, GfWorkers *workers);

/* Fills @labels, a plane of words. Of equal costs the first label's wins. */
void gf_volume_label (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfWorkers *workers);

/* Likewise in GF_LABEL_SUBSTEPS of a label, for a volume of blocks whose labels
 * are steps along a scale. The first and the last label get no fraction. */
#define GF_LABEL_SUBSTEPS 16
void gf_volume_label_subpixel (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfWorkers *workers);

/* gf_volume_label() in two parts, for labels that differ from tile to tile. The
 * tiles do not depend on the number of threads. */
void gf_volume_each_tile (const GfVolume *volume, GfTileFunc func,
    gconstpointer data, GfWorkers *workers);
void gf_volume_label_tile (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfRect tile, guint8 *scratch);
