/* One noise level serves a whole plane. That suits a camera's picture with
 * graphics on it, but not graphics with a patch of noise or texture in them, so
 * the probes vote on which of the two it is.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "survey.h"

/* The share of the vote that noise needs, and how far it must pass that to
 * reverse a decision. */
#define NOISY_SHARE 0.33f
#define HYSTERESIS 0.06f

/* Bars, crushed shadows and a burnt-out sky are flat in a camera's picture too.
 * So flat probes of the commonest brightness have only part of a vote. */
#define BACKGROUND_VOTE 0.25f
#define BRIGHTNESS_BINS 16

/* Detail that stays the same for this many frames is not noise. A live scene
 * has longer: rate converters repeat its frames, and codecs its blocks. */
#define STILL_AGE 6
#define LIVE_STILL_AGE 64

static float
noisy_share (const GfProbe *probes, int count, int still_age)
{
  int flat[BRIGHTNESS_BINS] = { 0 }, noisy = 0, clean = 0, background = 0;

  for (const GfProbe *probe = probes; probe < probes + count; probe++) {
    if (probe->kind == GF_PROBE_FLAT) {
      const int bin = MIN (probe->levels[0], GF_LEVEL_MAX) * BRIGHTNESS_BINS /
          (GF_LEVEL_MAX + 1);

      flat[bin]++;
      background = MAX (background, flat[bin]);
      clean++;
    } else if (probe->kind == GF_PROBE_DRAWN || probe->age >= still_age) {
      clean++;
    } else {
      noisy += gf_probe_may_be_noise (probe);
    }
  }
  return (float) noisy /
      MAX ((float) (noisy + clean) - (1 - BACKGROUND_VOTE) * (float) background,
          1);
}

void
gf_survey_update (GfSurvey *survey, GfProbe *probes, int count, gboolean afresh)
{
  int candidates = 0, clipped = 0, changed = 0;

  for (GfProbe *probe = probes; probe < probes + count; probe++) {
    if (afresh)
      probe->age = 0;
    if (gf_probe_may_be_noise (probe)) {
      candidates++;
      clipped += probe->kind == GF_PROBE_CLIPPED;
      changed += probe->age == 0;
    }
  }
  survey->uses_clipped = 2 * clipped > candidates;
  survey->repeats = candidates > 0 && changed == 0;
  survey->live = !afresh && (survey->live || 2 * changed > candidates);

  const float bias = survey->clean ? HYSTERESIS : -HYSTERESIS;
  survey->clean =
      noisy_share (probes, count, survey->live ? LIVE_STILL_AGE : STILL_AGE) <
      NOISY_SHARE + (afresh ? 0 : bias);
}
