/* One band's pass through an engine: the state that engine.c, which decides
 * what happens to which row, shares with the code that calls the kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "state.h"

/* Stands for a row or a ring slot that does not exist. It reads as zeros. */
#define GF_NONE (-1)

typedef struct {
  const GfEngine *engine;
  const GfStep *step;
  GfStrength strength;
  GfRows rows; /* that the band puts out */
  const GfDsp *dsp;

  int n_frames; /* in the window being fitted */
  int n_models; /* in the mean coming out */
  int frame_slots[GF_DIRECT_FRAMES];
  int enter_slot, fitted_slot, out_slot;
  const GfPlane *plain[GF_MAX_CHANNELS]; /* read in place by a 2D filter */
  int keep_mean, leave_mean, fitted_pending;

  /* Scratch. Everything up to @zeros starts a pass cleared. */
  guint8 *moment_columns[GF_MAX_MOMENTS];
  guint8 *term_columns[GF_MAX_INPUTS * GF_MAX_TERMS];
  guint8 *zeros;
  gsize cleared_size;
  GfRing recent[GF_MAX_CHANNELS]; /* rows of a 2D filter's only frame */
  GfRing models;                  /* the model rows in @term_columns */
  guint8 *work;                   /* for the stages */
  guint8 *samples[GF_MAX_CHANNELS];
  guint8 *source_scratch;

} GfPass;

/* What differs between the families of kernels. */
struct GfStages {
  void (*init) (GfEngine *engine, GfArena *arena);
  /* Stores row @y of the step's input, in the form that the others take. */
  void (*read) (const GfPass *pass, int channel, int y, void *row);
  /* The moments' column sums slide over rows of frames, or else over rows of
   * totals, to which each frame is first added. */
  void (*slide) (const GfPass *pass, const GfSlide channels[], int n_frames);
  void (*tally) (const GfPass *pass, const GfSlide channels[], int y);
  void (*slide_totals) (const GfPass *pass, int enter, int leave);
  /* Slides the terms' column sums on to the model of row @y, which is all 0
   * below the picture. @leave and @keep have a row of each term, end to end. */
  void (*fit) (const GfPass *pass, int y, const guint8 *leave, guint8 *keep);
  void (*output) (const GfPass *pass, int y);
};

extern const GfStages gf_small_stages, gf_folded_stages, gf_deep_stages,
    gf_color_stages, gf_general_stages;

/* Whether the colour stages can stand in for the narrow general ones. */
gboolean gf_color_serves (const GfEngineShape *shape);

/* Parts of the general stages, which others share. */
void gf_general_init (GfEngine *engine, GfArena *arena);
void gf_general_slide (
    const GfPass *pass, const GfSlide channels[], int n_frames);
void gf_general_tally (const GfPass *pass, const GfSlide channels[], int y);
void gf_general_slide_totals (const GfPass *pass, int enter, int leave);
void gf_general_fit (
    const GfPass *pass, int y, const guint8 *leave, guint8 *keep);
/* Follows the kernel that fits row @y, or stands in for it below the picture.
 */
void gf_general_finish_fit (const GfPass *pass, int y, const guint8 *leave);
/* A term's sums over time at row @y; all NULL if there is no mean over time. */
GfTermRows gf_general_mean_totals (const GfPass *pass, int term, int y);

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

static inline GfWindow
gf_pass_window (const GfPass *pass, int y, int n_frames)
{
  return (GfWindow){ pass->engine->width, pass->engine->shape.radius_x,
    gf_engine_rows_at (pass->engine, y) * n_frames };
}

/* 1 / the samples in a column of the window at row @y; 0 below the picture. */
static inline float
gf_pass_column_share (const GfPass *pass, int y)
{
  return y < pass->engine->height
      ? 1 / (float) (gf_engine_rows_at (pass->engine, y) * pass->n_frames)
      : 0;
}

/* The read stage for kernels that take rows in the picture's order. */
void gf_pass_read (const GfPass *pass, int channel, int y, void *row);

/* Where such a kernel should write row @y of an input's result. */
guint8 *gf_pass_begin_output (const GfPass *pass, int input, int y);
void gf_pass_end_output (const GfPass *pass, int input, int y, const void *row);

GfPending gf_pass_pending (const GfPass *pass, int y);

/* What the fit and the output of row @y should ask for, if there is one
 * channel: the cold memory that the stages after them need. */
void gf_pass_prefetch_in_fit (const GfPass *pass, int y, GfPrefetch *list);
void gf_pass_prefetch_in_output (const GfPass *pass, int y, GfPrefetch *list);

/* For the output of row @y, with any number of channels: the row that goes out
 * and the next that comes in. */
void gf_pass_prefetch_planes (const GfPass *pass, int y, GfPrefetch *list);
