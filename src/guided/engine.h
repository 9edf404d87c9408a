/* The guided filter at one resolution: a model is fitted in every window, and
 * the models are averaged. Rows stream through both stages, and both slide in
 * x, y and time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "state.h"

void gf_engine_init (GfEngine *engine, const GfEngineShape *shape,
    GfPrecision precision, GfArena *arena);

/* A step takes two passes, each finished by all bands before the next. The
 * first stores the rows that bands share, and is only needed with several
 * bands and a temporal radius. @reader may be NULL. */
void gf_engine_share_rows (
    const GfEngine *engine, const GfStep *step, const GfBand *band);
void gf_engine_filter (const GfEngine *engine, const GfStep *step,
    const GfStrength *strength, const GfBand *band,
    const GfModelReader *reader);
