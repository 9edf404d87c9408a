/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tiles.h"

#include <math.h>

#include "floor.h"

/* Tiles on each side that are pooled. */
#define RADIUS 3

/* The share of its past that a tile forgets with each new reading. */
#define FORGETTING 0.1f

/* The pooled confidence at which an area and the plane count alike. */
#define HALF_SURE 0.16f

/* A tile's noise is at most this many times its own bound, which keeps graphics
 * and clipped areas out of their neighbours' noise. */
#define ABOVE_BOUND 1.9f

/* Loudness counts from this many times the floor, and in an area that moves it
 * raises this much doubt. */
#define LOUD 1.4f
#define LOUD_DOUBT 1.3f

/* The share of the probes, and the pooled votes, that are taken to be at rest
 * and to go with the whole plane before any have voted. */
#define PRIOR_REST 0.0091f
#define PRIOR_VOTES 0.091f

/* The mean confidence at which the plane's tiles and its floor count alike, and
 * the multiple of the floor at which a tile counts half. */
#define PLANE_SURE 0.024f
#define PLANE_RANGE 2.5f

/* A reading with no confidence still has this weight. */
#define LEAST_WEIGHT 0.0075f

/* A picture alone has this share of the confidence that it would have later. */
#define FIRST_CONFIDENCE 0.36f

/* Margins for whitened(): where all is still, where all moves, and for a
 * picture alone. */
#define STILL_MARGIN 0.1f
#define MOVING_MARGIN 0.31f
#define FIRST_MARGIN 1.05f

/* What a pool sums: the bound times the confidence, and then these. */
enum {
  CONFIDENCE = GF_NOISE_SCALES,
  MOVES,
  RESTS,
  POOLED = 8
};

struct GfPool {
  float sums[POOLED];
};

void
gf_tiles_init (GfTiles *tiles, GfArena *arena, GfNoiseMap *map)
{
  const gsize count = gf_noise_map_count (map);

  tiles->map = map;
  tiles->records = gf_arena_alloc (arena, count * sizeof (GfTileRecord));
  for (int i = 0; i < 2; i++)
    tiles->pools[i] = gf_arena_alloc (arena, count * sizeof (GfPool));
}

void
gf_tiles_vote (GfTiles *tiles, const GfProbe *probes, float rate)
{
  const gsize count = gf_noise_map_count (tiles->map);
  float moves = 0, votes = PRIOR_REST * (float) count;

  for (gsize i = 0; i < count; i++) {
    GfTileRecord *record = &tiles->records[i];

    record->moves = (1 - rate) * record->moves + rate * probes[i].moves;
    record->rests = (1 - rate) * record->rests + rate * probes[i].rests;
    moves += record->moves;
    votes += record->moves + record->rests;
  }
  tiles->motion = moves / votes;
}

/* From 0 for white noise to 1 for what is as coarse as pictures are. */
static float
coarseness (const GfSpectrum *spectrum, int scale, float white, float coarse)
{
  return gf_ramp (
      spectrum->at[scale + 1] / (spectrum->at[scale] + GF_TINY), white, coarse);
}

/* Where the picture is still, all that changes is noise. Where it moves, water
 * and leaves leave residuals too, which are coarse and above the floor. */
static float
find_confidence (
    const GfTiles *tiles, const GfProbe *probe, float floor, float tolerance)
{
  const float ratio = gf_spectrum_fine (&probe->bound) / (LOUD * floor);
  const float loud =
      ratio > 1 ? logf (ratio) * coarseness (&probe->bound, 0, 1.05f, 1.4f) : 0;
  const float doubt = probe->doubt / tolerance +
      gf_square (loud * LOUD_DOUBT * (probe->motion + tiles->motion));

  return probe->is_drawn ? 0 : 1 / gf_square (1 + doubt);
}

void
gf_tiles_record (GfTiles *tiles, const GfProbe *probes, const GfSpectrum *floor,
    float persistence, int age)
{
  /* A codec renews parts of a block, which makes it uneven. */
  const float tolerance = 1 + 6.4f * persistence;

  for (gsize i = 0; i < gf_noise_map_count (tiles->map); i++) {
    const GfProbe *probe = &probes[i];
    GfTileRecord *record = &tiles->records[i];

    record->latest =
        find_confidence (tiles, probe, gf_spectrum_fine (floor), tolerance);

    /* A block that repeats is no new evidence. But one that does so from the
     * start, in a picture that changes, is taken for graphics. */
    const float novelty = age <= 1 && probe->change == 0 ? 1 : probe->novelty;
    const float weight = novelty * (record->latest + LEAST_WEIGHT);
    const float forgotten =
        age == 0 ? 1 : novelty * (age == 1 ? 1 : FORGETTING);
    record->weight = weight + record->weight * (1 - forgotten);

    /* Exactly 1 if all is forgotten, or a flush would leave a trace. */
    const float rate = weight / MAX (record->weight, 1e-9f);
    for (int s = 0; s < GF_NOISE_SCALES; s++)
      record->bound.at[s] =
          (1 - rate) * record->bound.at[s] + rate * probe->bound.at[s];
    record->confidence = (1 - rate) * record->confidence +
        (age == 0 ? FIRST_CONFIDENCE : 1) * rate * record->latest;
  }
}

/* A triangular window along rows, written as columns. */
static void
pool_across (
    GfPool *restrict out, const GfPool *restrict in, int width, int height)
{
  for (int y = 0; y < height; y++) {
    for (int x = 0; x < width; x++) {
      GfPool pool = { { 0 } };

      for (int i = MAX (x - RADIUS, 0); i < MIN (x + RADIUS + 1, width); i++) {
        const float weight =
            (float) (RADIUS + 1 - ABS (i - x)) * (1 / gf_square (RADIUS + 1));

        for (int k = 0; k < POOLED; k++)
          pool.sums[k] += weight * in[y * width + i].sums[k];
      }
      out[x * height + y] = pool;
    }
  }
}

static const GfPool *
pool_records (const GfTiles *tiles)
{
  const GfNoiseMap *map = tiles->map;

  for (gsize i = 0; i < gf_noise_map_count (map); i++) {
    const GfTileRecord *record = &tiles->records[i];
    float *sums = tiles->pools[0][i].sums;

    for (int s = 0; s < GF_NOISE_SCALES; s++)
      sums[s] = record->bound.at[s] * record->confidence;
    sums[CONFIDENCE] = record->confidence;
    sums[MOVES] = record->moves;
    sums[RESTS] = record->rests;
  }
  pool_across (tiles->pools[1], tiles->pools[0], map->columns, map->rows);
  pool_across (tiles->pools[0], tiles->pools[1], map->rows, map->columns);
  return tiles->pools[0];
}

/* The noise of the plane as a whole. The floor is off by more or less, as its
 * probes scatter. So the confident tiles near it take over, as far as there are
 * any. */
static GfSpectrum
pool_plane (const GfTiles *tiles, const GfSpectrum *floor)
{
  const gsize count = gf_noise_map_count (tiles->map);
  const float prior = PLANE_SURE * (float) count;
  GfSpectrum mean = { { 0 } };
  float total = 0;

  for (gsize i = 0; i < count; i++) {
    const GfTileRecord *record = &tiles->records[i];
    const float weight = record->confidence /
        (1 +
            gf_square (gf_spectrum_fine (&record->bound) /
                (PLANE_RANGE * gf_spectrum_fine (floor))));

    for (int s = 0; s < GF_NOISE_SCALES; s++)
      mean.at[s] += weight * record->bound.at[s];
    total += weight;
  }
  for (int s = 0; s < GF_NOISE_SCALES; s++)
    mean.at[s] = (mean.at[s] + prior * floor->at[s]) / (total + prior);
  return mean;
}

/* Takes the noise for white, unless it differs from that by more than @margin.
 */
static GfSpectrum
whitened (GfSpectrum noise, float margin)
{
  for (int s = 1; s < GF_NOISE_SCALES; s++) {
    const float ratio = gf_doubted (noise.at[s] / (noise.at[0] + GF_TINY),
        margin * (1 + 0.48f * (float) (s - 1)));

    noise.at[s] = MAX (noise.at[0] * ratio, noise.at[s - 1]);
  }
  return noise;
}

/* A block has few coarse details, and the vectors follow some of them. So in a
 * still area, coarse noise is louder than it measures. But each step of its
 * spectrum is smaller than the last, unless the floor itself says otherwise. */
static void
correct_coarse_scales (
    GfSpectrum *noise, const GfSpectrum *floor, float stillness)
{
  const float boosts[] = { 0, 0, 0.21f, 3.8f };
  const float coarse = stillness * coarseness (noise, 1, 1.4f, 1.9f);
  float *at = noise->at;

  for (int s = 2; s < GF_NOISE_SCALES; s++) {
    const float smooth =
        at[s - 1] * (at[s - 1] + GF_TINY) / (at[s - 2] + GF_TINY);
    const float most =
        smooth + stillness * MAX (0.9f * floor->at[s] - smooth, 0);

    at[s] = MIN (at[s] * (1 + coarse * boosts[s]), most);
  }
}

/* Pooling flattens the edges and corners of a noisy area. A tile that is sure
 * of more noise than its neighbours keeps that. Taking the lower of two
 * measures twice over also leaves the bound a little low. */
static void
raise_to_bound (GfSpectrum *noise, const GfTileRecord *record, float stillness)
{
  const float excess =
      gf_spectrum_fine (&record->bound) / gf_spectrum_fine (noise) - 1;
  const float trust = gf_ramp (record->confidence, 0.15f, 0.48f);

  for (int s = 0; s < GF_NOISE_SCALES; s++)
    noise->at[s] *= 1 + stillness * (0.085f + trust * MAX (excess, 0));
}

static GfSpectrum
within_bound (GfSpectrum noise, const GfTileRecord *record)
{
  const float most =
      ABOVE_BOUND * (gf_spectrum_fine (&record->bound) - GF_TINY);
  const float factor = CLAMP (most / gf_spectrum_fine (&noise), 0, 1);

  for (int s = 0; s < GF_NOISE_SCALES; s++)
    noise.at[s] *= factor;
  return noise;
}

void
gf_tiles_draw_map (GfTiles *tiles, GfProbe *probes, const GfSpectrum *floor)
{
  const GfSpectrum typical = pool_plane (tiles, floor);
  const GfPool *pools = pool_records (tiles);

  for (gsize i = 0; i < gf_noise_map_count (tiles->map); i++) {
    const float *sums = pools[i].sums, confidence = sums[CONFIDENCE];
    const float unit = 1 / (gf_square (confidence) + gf_square (HALF_SURE));
    /* An area with few votes of its own goes with the whole. */
    const float motion = (sums[MOVES] + PRIOR_VOTES * tiles->motion) /
        (sums[MOVES] + sums[RESTS] + PRIOR_VOTES);
    const float unrest = MIN (0.83f * (motion + tiles->motion), 1);
    GfSpectrum noise;

    for (int s = 0; s < GF_NOISE_SCALES; s++)
      noise.at[s] =
          unit * (sums[s] * confidence + typical.at[s] * gf_square (HALF_SURE));
    noise = whitened (
        noise, STILL_MARGIN + (MOVING_MARGIN - STILL_MARGIN) * unrest);
    raise_to_bound (&noise, &tiles->records[i], 1 - unrest);
    correct_coarse_scales (&noise, floor, 1 - motion);
    tiles->map->tiles[i] = within_bound (noise, &tiles->records[i]);
    probes[i].motion = motion;
  }
}

void
gf_tiles_draw_first_map (GfTiles *tiles, const GfSpectrum *floor)
{
  const GfSpectrum typical = whitened (*floor, FIRST_MARGIN);

  for (gsize i = 0; i < gf_noise_map_count (tiles->map); i++)
    tiles->map->tiles[i] = within_bound (typical, &tiles->records[i]);
}

/* A camera's processing makes its noise coarse. It also leaves flat areas
 * quieter than the rest, and little picture at the finest scale. Its codec
 * flattens chroma in most blocks, so luma speaks for the blotches there. */
void
gf_tiles_raise_first_map (GfNoiseMap *map, const GfProbe *probes,
    const GfSpectrum *luma_floor, gboolean is_chroma)
{
  const float boosts[] = { 3.5f, 1.06f, 0.32f, 0.24f };
  const float shares[] = { 0.54f, 0.31f, 2.4f, 1.3f };
  const GfSpectrum luma = whitened (*luma_floor, FIRST_MARGIN);
  const float coarse = is_chroma ? coarseness (&luma, 0, 0.38f, 5.8f)
                                 : coarseness (&luma, 0, 1.15f, 4.7f);
  /* A codec drops faint noise from flat blocks, but not from the others. */
  const float hidden = (is_chroma ? 2.6f : 3.8f) /
      (1 + gf_square (luma.at[1] / gf_square (2.7f * GF_CODE)));

  for (gsize i = 0; i < gf_noise_map_count (map); i++) {
    float *at = map->tiles[i].at;

    for (int s = 0; !probes[i].is_drawn && s < GF_NOISE_SCALES; s++)
      at[s] = (1 + coarse * hidden) *
          (at[s] +
              coarse *
                  (is_chroma ? shares[s] * luma.at[2] : boosts[s] * at[s]));
  }
}
