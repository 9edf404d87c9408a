/* Takes a pass's rows to the order of dsp/folded.h and back.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "pass.h"

/* Sets the engine's length, depth and fold. All channels have one depth. */
void gf_folding_init (GfEngine *engine, GfArena *arena);

/* What the functions below need of the work row. */
gsize gf_folding_work_bytes (const GfEngine *engine);

/* The read stage. */
void gf_folding_read (const GfPass *pass, int channel, int y, void *row);

/* Where a kernel leaves its result, and the step from there to row @y of an
 * input's plane, if a frame goes out. */
gint16 *gf_folding_result (const GfPass *pass);
void gf_folding_write (const GfPass *pass, int input, int y);
