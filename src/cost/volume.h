/* Labelling by cost-volume filtering, after Rhemann, Hosni, Bleyer, Rother and
 * Gelautz, for segmentation, stereo and flow. A slice holds one label's cost at
 * every pixel. Each slice goes through the colour guided filter, and each pixel
 * takes its cheapest label. Slices are made and filtered a row at a time within
 * tiles, so memory does not depend on the number of labels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/ring.h"
#include "core/thumbnail.h"
#include "core/tiles.h"

/* Within these limits, all sums fit in 32 bits. */
#define GF_VOLUME_MAX_RADIUS 32
#define GF_VOLUME_MAX_TEMPORAL_RADIUS 7
#define GF_VOLUME_MAX_FRAMES (2 * GF_VOLUME_MAX_TEMPORAL_RADIUS + 1)

typedef struct {
  int width, height;
  int radius_x, radius_y;
  int max_frames;              /* in a window */
  int tile_width, tile_height; /* no tile is larger */
} GfVolumeShape;

/* The guided filter's linear models are fitted over all the frames, and applied
 * to the @current one. */
typedef struct {
  const GfRgb *frames[GF_VOLUME_MAX_FRAMES];
  int n_frames, current;
  double epsilon; /* for a guide from 0 to 1 */
} GfVolumeGuide;

/* @func writes the costs of @label for @width pixels from @x, @y on. It may
 * write 2 * GF_ROW_ALIGN bytes beyond them. */
typedef struct {
  void (*func) (gconstpointer data, int label, int frame, int x, int y,
      int width, guint8 *costs);
  gconstpointer data;
  int n_labels;
} GfCosts;

typedef struct {
  GfVolumeShape shape;
  int block_size; /* 1 or 2 pixels a side; the shape is in blocks */
  GfVolumeGuide guide;
  GfRing stats; /* each row holds GF_GUIDE_STATS rows of floats */
} GfVolume;

/* Sets up a volume whose @shape counts blocks of @block_size pixels each way.
 * The pixels of a 2x2 block share one mean model, which halves the time; a
 * window may hold 33 * 33 such blocks. Guides, costs and labels still have a
 * value for each pixel. */
void gf_volume_init_blocks (GfVolume *volume, const GfVolumeShape *shape,
    int block_size, GfFilter *filter, GfArena *arena);

/* Sets up a volume whose @shape counts pixels. */
static inline void
gf_volume_init (GfVolume *volume, const GfVolumeShape *shape, GfFilter *filter,
    GfArena *arena)
{
  gf_volume_init_blocks (volume, shape, 1, filter, arena);
}

/* Computes the statistics of @guide, whose frames must stay as they are while
 * it is in use. */
void gf_volume_set_guide (
    GfVolume *volume, const GfVolumeGuide *guide, GfWorkers *workers);

/* Writes each pixel's cheapest label to the 16-bit plane @labels. Of labels
 * with equal costs, the first wins. */
void gf_volume_label (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfWorkers *workers);

/* Does the same for a volume of 2x2 blocks with three labels that are steps
 * along a scale. If the middle one wins, the minimum is interpolated. The
 * result is in 1 / GF_SUBSTEPS of a step. */
#define GF_SUBSTEPS 16
void gf_volume_label_subpixel (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfWorkers *workers);

/* This sets bit i of @strips[label] if the label is to be tried in strip i of
 * @tile. A strip is GF_STRIP_WIDTH of the volume's columns, counted from the
 * tile's left. Bits beyond the tile are ignored. */
#define GF_STRIP_WIDTH 8
typedef void (*GfCandidateFunc) (
    gconstpointer data, GfRect tile, guint64 *strips);

/* Does the same as gf_volume_label() for a volume of 2x2 blocks, but each pixel
 * chooses only among the labels that @candidates names for its strip, and takes
 * 0 if there are none. A label is also tried in a gap of one or two strips
 * between strips that name it.
 * @candidates gets the data of @costs. A tile has fewer than 64 strips. */
#define GF_MAX_CANDIDATES 1024 /* the limit on the number of labels */
void gf_volume_label_sparse (const GfVolume *volume, const GfCosts *costs,
    GfCandidateFunc candidates, const GfPlane *labels, GfWorkers *workers);

/* These are gf_volume_label() in two parts, for labels that differ from tile to
 * tile: @func calls the second. The tiles do not depend on the thread count. */
void gf_volume_each_tile (const GfVolume *volume, GfTileFunc func,
    gconstpointer data, GfWorkers *workers);
void gf_volume_label_tile (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfRect tile, guint8 *scratch);
