/* A pass is one band's work in one step of an engine. engine.c decides what is
 * done to which row, and the stages_*.c files call the kernels that do it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "engine.h"

/* Stands for a row or a ring slot that does not exist. It reads as zeros. */
#define GF_NONE (-1)

/* The kernels that run for each row, in order. */
typedef enum {
  GF_STAGE_SLIDE,
  GF_STAGE_FIT,
  GF_STAGE_OUTPUT,
  GF_N_STAGES,
} GfStage;

/* The rows that a kernel prefetches, which move down with the pass. */
typedef struct {
  GfPrefetch rows;
  gssize strides[GF_MAX_PREFETCH];
} GfPrefetchPlan;

typedef struct {
  const GfEngine *engine;
  const GfStep *step;
  GfStrength strength;
  GfRows rows; /* the band's output rows */
  const GfDsp *dsp;

  int n_frames; /* in the window that is being fitted */
  int n_models; /* in the mean for the output frame */
  /* Slots in the engine's rings of frames, of means and of pending rows. */
  int frame_slots[GF_DIRECT_FRAMES];
  int enter_slot, fitted_slot, out_slot;
  int save_mean, leave_mean, fitted_pending;
  const GfPlane *direct[GF_MAX_CHANNELS]; /* if its rows need no conversion */
  GfMomentSlide slide;
  GfPrefetchPlan prefetch[GF_N_STAGES];

  /* The rest is scratch memory. All up to @zeros is cleared for each pass. */
  guint8 *moment_columns[GF_MAX_MOMENTS];
  guint8 *term_columns[GF_MAX_INPUTS * GF_MAX_TERMS];
  guint8 *zeros;
  gsize cleared_size;
  GfRing recent[GF_MAX_CHANNELS];   /* a 2D filter's last input rows */
  GfRing models;                    /* the model rows in @term_columns */
  guint8 *samples[GF_MAX_CHANNELS]; /* a new row, before it joins the ring */
  guint8 *untransposed, *result, *work, *source_scratch;
} GfPass;

/* The parts of an engine that differ between the families of kernels. */
struct GfStages {
  /* Chooses the kernels and the sizes of rows; see GfEngine. */
  void (*init) (GfEngine *engine, GfArena *arena);
  /* Fits the models of row @y, which are all 0 below the frame. Adds them to
   * the terms' column sums and stores them in @save, and subtracts those of
   * @leave. Both have a row of each term, end to end. */
  void (*fit) (const GfPass *pass, int y, const guint8 *leave, guint8 *save);
  /* Averages the models around row @y, and applies the mean to the guide. */
  void (*output) (const GfPass *pass, int y);
  gboolean transposes;
};

extern const GfStages gf_deinterleaved_stages, gf_transposed_stages,
    gf_high_depth_stages, gf_color_stages, gf_general_stages;

/* Returns row @y of a channel of the frame in @slot, in the kernels' layout. */
static inline const void *
gf_pass_samples (const GfPass *pass, int channel, int slot, int y)
{
  const GfRing *recent = &pass->recent[channel];

  if (y == GF_NONE || slot == GF_NONE)
    return pass->zeros;
  if (recent->height == 0)
    return gf_ring_row (&pass->engine->frames[channel], slot, y);
  if (pass->direct[channel])
    return gf_plane_row (pass->direct[channel], y);
  return gf_ring_row (recent, 0, y % recent->height);
}

/* Is gf_ring_row(), except that it also takes GF_NONE. */
static inline guint8 *
gf_pass_row (const GfPass *pass, const GfRing *ring, int slot, int y)
{
  return y == GF_NONE || slot == GF_NONE ? pass->zeros
                                         : gf_ring_row (ring, slot, y);
}

/* Copies row @y of a channel of the input frame to @row, in the kernels'
 * layout. */
void gf_pass_read (const GfPass *pass, int channel, int y, void *row);

/* Returns where a kernel should write row @y of an input's result. */
void *gf_pass_begin_output (const GfPass *pass, int input, int y);

/* Moves that row to the output frame, if there is one. */
void gf_pass_end_output (const GfPass *pass, int input, int y);

/* These return what the mean over time needs at row @y. The pointers are NULL
 * if the engine does not take that mean in this way. */
GfPending gf_pass_pending (const GfPass *pass, int y);
GfTermRows gf_pass_temporal_means (const GfPass *pass, int term, int y);

/* Has the kernels prefetch what the iteration that reads row @y will need. */
void gf_pass_plan_prefetch (GfPass *pass, int y);
