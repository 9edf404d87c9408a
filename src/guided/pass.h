/* One band's pass through an engine: the state that engine.c, which decides
 * what happens to which row, shares with the code that calls the kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "engine.h"

/* Stands for a row or a ring slot that does not exist. It reads as zeros. */
#define GF_NONE (-1)

typedef struct {
  const GfEngine *engine;
  const GfStep *step;
  GfStrength strength;
  const GfDsp *dsp;
  gsize sum_bytes; /* of a row of sums */

  int n_frames; /* in the window being fitted */
  int n_models; /* in the mean coming out */
  int frame_slots[GF_DIRECT_FRAMES];
  int enter_slot, out_slot;
  const GfPlane *plain[GF_MAX_CHANNELS]; /* read in place by a 2D filter */
  int keep_mean, previous_mean, leave_mean;

  /* Scratch. Everything up to @zeros starts a pass cleared. */
  guint8 *moment_columns[GF_MAX_MOMENTS];
  guint8 *term_columns[GF_MAX_INPUTS * GF_MAX_TERMS];
  guint8 *zeros;
  gsize cleared_size;
  GfRing recent[GF_MAX_CHANNELS]; /* rows of a 2D filter's only frame */
  GfRing models;                  /* the model rows in @term_columns */
  guint8 *sums[GF_MAX_MOMENTS];   /* also holds the averaged terms */
  guint8 *samples[GF_MAX_CHANNELS];
  guint8 *source_scratch;

  GfPrefetch fit_prefetch, apply_prefetch;
} GfPass;

/* What differs between the fused self-guided kernels and the general ones.
 * @leave and @keep are model rows: @n_words rows of sums, end to end. */
typedef struct {
  void (*slide) (const GfPass *pass, guint8 *const sums[],
      const GfSlide channels[], int n_frames);
  void (*fit) (const GfPass *pass, const GfWindow *window, const guint8 *leave,
      guint8 *keep);
  void (*retire) (const GfPass *pass, const guint8 *leave);
  void (*output) (const GfPass *pass, const GfWindow *window, int y);
} GfStages;

extern const GfStages gf_small_stages, gf_self_stages, gf_general_stages;

static inline const void *
gf_pass_samples (const GfPass *pass, int channel, int slot, int y)
{
  const GfRing *recent = &pass->recent[channel];

  if (y == GF_NONE || slot == GF_NONE)
    return pass->zeros;
  if (pass->plain[channel])
    return pass->plain[channel]->data + y * pass->plain[channel]->stride;
  if (recent->height > 0)
    return gf_ring_row (recent, 0, y % recent->height);
  return gf_ring_row (&pass->engine->frames[channel], slot, y);
}

static inline guint8 *
gf_pass_row (const GfPass *pass, const GfRing *ring, int slot, int y)
{
  return y == GF_NONE || slot == GF_NONE ? pass->zeros
                                         : gf_ring_row (ring, slot, y);
}

/* Where a kernel should write row @y of an input's result. */
static inline guint8 *
gf_pass_begin_output (const GfPass *pass, int input, int y)
{
  const GfEngineShape *shape = &pass->engine->shape;
  const GfPicture *out = pass->step->out;
  const GfPlane *plane = out ? &out->planes[shape->outputs[input]] : NULL;

  return plane && gf_plane_is_plain (plane)
      ? plane->data + y * plane->stride
      : pass->samples[shape->inputs[input]];
}

static inline void
gf_pass_end_output (const GfPass *pass, int input, int y, const void *row)
{
  const GfEngineShape *shape = &pass->engine->shape;

  if (pass->step->out && row == pass->samples[shape->inputs[input]])
    gf_plane_write_row (
        &pass->step->out->planes[shape->outputs[input]], y, row);
}
