/* Decides from a plane's probes whether it comes from a camera at all, and
 * which of them can tell its noise.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "probe.h"

typedef struct {
  gboolean clean;        /* mostly graphics or a still: no noise to remove */
  gboolean repeats;      /* the frame is the one before, again */
  gboolean uses_clipped; /* there is little else to measure */
  gboolean live;         /* this scene has been seen to change all over */
} GfSurvey;

/* With @afresh it forgets earlier frames, and so do the probes. */
void gf_survey_update (
    GfSurvey *survey, GfProbe *probes, int count, gboolean afresh);

static inline gboolean
gf_survey_uses (const GfSurvey *survey, const GfProbe *probe)
{
  return probe->kind == GF_PROBE_NOISY ||
      (probe->kind == GF_PROBE_CLIPPED && survey->uses_clipped);
}
