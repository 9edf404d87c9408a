/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "probe.h"

#include <math.h>

/* More than the range of a block of noise that is clipped nearly flat. */
#define DRAWN_RANGE (64 * GF_CODE)

/* More than the step in a block of noise that has only two values. */
#define TWO_TONE_RANGE (8 * GF_CODE)

/* A deviation that the snow of a test pattern has, and no camera. */
#define SNOW (56 * GF_CODE)

/* The amount of each sign that alone makes a doubt of 1. */
#define TEXTURE_SIGN 10    /* times the noise, that the prediction removed */
#define UNEVEN_SIGN 0.032f /* the quarters' variance over squared mean */
#define FIRST_UNEVEN_SIGN 0.57f
#define LEAN_SIGN 0.082f
#define SHIFT_SIGN 0.016f

/* Where all moves, texture is this many times more of a sign, since some of it
 * stays in the residual. Flat blocks measure as well there as anywhere. */
#define MOVING_TEXTURE 30

/* What noise shows of these signs by chance. */
#define CHANCE_LEAN 0.11f
#define CHANCE_SHIFT 0.19f

/* In a moving area, this share of the texture is taken to be in the residual,
 * for texture up to so many times the noise. */
#define MISFIT 0.36f
#define MISFIT_RANGE 1.6f

/* The same at the finest scale, where there is least misfit. */
#define FINEST_MISFIT_RANGE 0.86f

/* Noise that persists is also in the prediction, and missing in the residual.
 */
#define HIDDEN_BY_PERSISTENCE 10

/* Texture has a direction, so the mean of the details across and down counts
 * only up to @chance times the quieter. */
static GfSpectrum
undirected (const GfEnergy *energy, const GfNoiseTraits *traits,
    const float chance[GF_NOISE_SCALES], float factor)
{
  GfSpectrum spectrum;

  for (int s = 0; s < GF_NOISE_SCALES; s++) {
    const float across = energy->band[s][0] / (1 - traits->lean[s]);
    const float down = energy->band[s][1] / (1 + traits->lean[s]);
    const float most = 2 * chance[s] * MIN (across, down);

    spectrum.at[s] =
        (MIN (across + down, most) + energy->band[s][2]) * (factor / 3);
  }
  return spectrum;
}

/* Restores the variance of noise that is cut off at an end of the full or the
 * video range. The power is a fit to a clipped normal distribution. */
static float
unclipping (const GfBlockDetail *block)
{
  const int low = block->range.low / (int) GF_CODE;
  const int high = block->range.high / (int) GF_CODE;
  const int clipped = (block->range.low == 0 || low == 16) * block->n_low +
      (high == 255 || high == 235) * block->n_high;

  return clipped > 4
      ? powf (MAX (1 - (float) clipped / GF_BLOCK_AREA, 0.1f), -1.55f)
      : 1;
}

static gboolean
is_drawn (const GfBlockDetail *block)
{
  const float flat = (float) MAX (block->n_low, block->n_high) / GF_BLOCK_AREA;

  return flat >= 0.9f ||
      (flat >= 0.25f &&
          (float) (block->range.high - block->range.low) > DRAWN_RANGE);
}

/* Such a block is free of noise, however faint its pattern. It still counts, so
 * that the floor of graphics is not left to their few busy blocks. */
static gboolean
has_two_tones (const GfBlockDetail *block)
{
  return block->n_low + block->n_high == GF_BLOCK_AREA &&
      (float) (block->range.high - block->range.low) > TWO_TONE_RANGE;
}

/* Noise fills a block evenly. This is the variance of its quarters' detail,
 * over the squared mean. */
static float
unevenness (const GfEnergy *detail)
{
  float sum = GF_TINY, squares = 0;

  for (int i = 0; i < 4; i++) {
    sum += detail->quarter[i];
    squares += gf_square (detail->quarter[i]);
  }
  return 4 * squares / (sum * sum) - 1;
}

/* How much more direction the detail has than noise would. */
static float
lean (const GfEnergy *detail)
{
  const float across = detail->band[0][0] + 0.3f * detail->band[1][0];
  const float down = detail->band[0][1] + 0.3f * detail->band[1][1];

  return MAX (
      fabsf (across - down) / (across + down + GF_TINY) - CHANCE_LEAN, 0);
}

/* Returns the share of the noise that is left in the prediction. */
static float
predict (const GfPrediction *prediction, int x, int y, guint16 *predicted)
{
  const GfBlock variances = gf_predict_block (
      prediction, x, y, GF_BLOCK, GF_BLOCK, predicted, GF_BLOCK);
  int total = 0;

  for (int row = 1; row < GF_BLOCK / 2; row += 2) {
    for (int column = 1; column < GF_BLOCK / 2; column += 2)
      total += variances.data[row * variances.stride + column];
  }
  return (float) total / (16 * GF_VARIANCE_ONE);
}

/* In a still block, new noise changes the samples by twice its variance. A
 * block that changes by more has been followed by a vector, and one that
 * changes by less keeps its noise. */
static void
judge_change (GfProbe *probe, const GfBlockDetail *block, float variance)
{
  const float change = probe->change / (block->error / (1 + variance) + 1);
  const float lasting = gf_energy_total (&block->own) / (probe->change + 1);

  probe->novelty = gf_ramp (change, 0.5f, 0.9f);
  probe->moves = gf_ramp (change, 3, 3.9f);
  probe->rests = (1 - probe->moves) * gf_ramp (lasting, 1.8f, 3.6f);
}

static void
read_alone (
    GfProbe *probe, const GfBlockDetail *block, const GfNoiseTraits *traits)
{
  const float chance[] = { 4.4f, 1.7f, 4, 100 };

  probe->detail = block->own;
  probe->bound = undirected (
      &block->own, traits, chance, probe->is_drawn ? 0 : unclipping (block));
  probe->doubt = gf_square (unevenness (&block->own) / FIRST_UNEVEN_SIGN) +
      gf_square (lean (&block->own) / LEAN_SIGN);
  probe->novelty = 1;
  probe->moves = probe->rests = 0;
}

static void
read_residual (GfProbe *probe, const GfBlockDetail *block,
    const GfNoiseTraits *traits, float variance)
{
  const float chance[] = { 1.29f, 0.78f, 4, 100 };
  const float factor = probe->is_drawn ? 1 : unclipping (block);
  const GfSpectrum own = undirected (&block->own, traits, chance, factor);
  const GfSpectrum residual = undirected (&block->residual, traits, chance,
      factor * (1 + HIDDEN_BY_PERSISTENCE * traits->persistence) /
          (1 + variance));

  for (int s = 0; s < GF_NOISE_SCALES; s++) {
    /* A block has so few coarse details that the lower of two would be low. */
    const float bound =
        s < 2 ? MIN (residual.at[s], 1.2f * own.at[s]) : residual.at[s];
    const float texture = CLAMP (
        own.at[s] - bound, 0, (s ? MISFIT_RANGE : FINEST_MISFIT_RANGE) * bound);

    probe->bound.at[s] =
        bound * bound / (bound + MISFIT * probe->motion * texture + GF_TINY);
  }
  probe->detail = block->residual;
  probe->doubt = gf_square (unevenness (&block->residual) / UNEVEN_SIGN) +
      gf_square (
          (gf_spectrum_fine (&own) / gf_spectrum_fine (&probe->bound) - 1) /
          TEXTURE_SIGN * (1 + MOVING_TEXTURE * probe->motion)) +
      gf_square (MAX (block->explained - CHANCE_SHIFT, 0) / SHIFT_SIGN);
  judge_change (probe, block, variance);
}

void
gf_probe_read (GfProbe *probe, const GfNoiseTraits *traits,
    const GfPrediction *prediction, int x, int y)
{
  guint16 predicted[GF_BLOCK_AREA];
  const float variance = prediction ? predict (prediction, x, y, predicted) : 0;
  GfBlockDetail block;

  gf_dsp ()->probe.analyse (
      &block, probe->levels, prediction ? predicted : probe->levels);
  probe->brightness = block.mean;
  probe->explained = block.explained;
  probe->is_drawn = is_drawn (&block);
  if (prediction)
    read_residual (probe, &block, traits, variance);
  else
    read_alone (probe, &block, traits);
  if (!probe->is_drawn && has_two_tones (&block))
    probe->bound = (GfSpectrum){ { 0 } };
  if (MIN (gf_energy_total (&block.own), gf_energy_total (&probe->detail)) >
          gf_square (SNOW) &&
      block.own.band[0][2] > gf_square (0.7f * SNOW)) {
    probe->is_drawn = TRUE;
    probe->bound = (GfSpectrum){ { 0 } };
  }
}
