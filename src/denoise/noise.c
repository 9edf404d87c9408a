/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "noise.h"

#include <math.h>

#include "core/select.h"
#include "floor.h"

#define MOST_TILES 1000
#define MOST_CHROMA_TILES 256

/* After its first frames, a scene is measured only at these intervals. */
#define FIRST_FRAMES 4
#define INTERVAL 2
#define CHROMA_INTERVAL 4

/* Updates that the figures of the whole plane are averaged over. */
#define MEMORY 4

/* The probes' median over their past that marks a change of gain. */
#define GAIN_STEP 1.5f

/* The persistence from which a plane is taken to have been through a codec, and
 * what a persistence of 1 adds to GAIN_STEP. */
#define CODED 0.1f
#define CODED_GAIN_STEP 10

/* The share of the floor from which a tile's noise counts in the persistence.
 */
#define LEAST_PERSISTENT 0.1f

/* The least lean that is believed, and what is added if everything moves. */
#define LEAST_LEAN 0.045f
#define MOVING_LEAN 0.28f

/* A step of the brightness profile: the confidence at which a knot moves half
 * as far as it could, its gain, the share by which it returns to 1, and its
 * limit. */
#define PROFILE_DOUBT 4.4f
#define PROFILE_GAIN 1.5f
#define PROFILE_LEAK 0.1f
#define PROFILE_LIMIT 4.0f

void
gf_noise_meter_init (GfNoiseMeter *meter, GfArena *arena, int width, int height,
    const GfNoiseMeter *luma)
{
  meter->width = width;
  meter->height = height;
  meter->luma = luma;
  gf_noise_map_init (
      &meter->map, arena, width, height, luma ? MOST_CHROMA_TILES : MOST_TILES);
  gf_tiles_init (&meter->tiles, arena, &meter->map);

  const gsize count = gf_noise_map_count (&meter->map);
  meter->probes = gf_arena_alloc (arena, count * sizeof (GfProbe));
  meter->values = gf_arena_alloc (arena, count * sizeof (float));
  meter->scratch_size = (GF_BLOCK + 1) * gf_row_bytes (width, sizeof (guint16));
}

void
gf_noise_meter_reset (GfNoiseMeter *meter)
{
  meter->n_frames = meter->n_updates = 0;
  meter->traits = (GfNoiseTraits){ .persistence = 0 };
}

/* Planes take turns, so that no frame is much slower than the rest. Noise that
 * persists is renewed in few frames, and luma must not miss those. */
static gboolean
is_due (const GfNoiseMeter *meter)
{
  return meter->n_frames < FIRST_FRAMES || meter->n_updates < 2 ||
      (meter->luma ? meter->n_frames % CHROMA_INTERVAL == 1
                   : meter->n_frames % INTERVAL == 0 ||
                  meter->traits.persistence > CODED);
}

/* The middle block of a tile, moved by one sample. Its details then span the
 * edges of a codec's blocks, and of samples that were doubled. */
static int
probe_start (int tile, int n_tiles, int n_blocks, int length)
{
  const int start = (2 * tile + 1) * n_blocks / (2 * n_tiles) * GF_BLOCK;

  return start + (start + GF_BLOCK < length);
}

void
gf_noise_meter_measure (const GfNoiseMeter *meter, const GfPlane *plane,
    const GfPrediction *prediction, const GfBand *band)
{
  const GfNoiseMap *map = &meter->map;
  const GfRows rows = gf_band_rows (band, map->rows);
  const gssize stride = (gssize) gf_row_bytes (meter->width, 1);
  guint16 *levels = (void *) band->scratch;

  for (int row = rows.start; row < rows.end; row++) {
    const int top = probe_start (row, map->rows, map->height, meter->height);

    for (int y = 0; y < GF_BLOCK; y++)
      gf_read_levels (plane, top + y, levels + y * stride,
          (guint8 *) (levels + GF_BLOCK * stride));
    for (int column = 0; column < map->columns; column++) {
      const int left =
          probe_start (column, map->columns, map->width, meter->width);
      GfProbe *probe = &meter->probes[row * map->columns + column];

      probe->change = gf_dsp ()->probe.exchange (
          probe->levels, (GfBlock){ levels + left, stride });
      if (is_due (meter))
        gf_probe_read (probe, &meter->traits, prediction, left, top);
    }
  }
}

static void
approach (float *value, float target, float rate)
{
  *value += (target - *value) * rate;
}

/* Under a codec, key frames make such steps too, and larger ones are needed. */
static gboolean
gain_has_changed (const GfNoiseMeter *meter, const GfReadings *readings)
{
  const float step = GAIN_STEP + CODED_GAIN_STEP * meter->traits.persistence;
  int count = 0, louder = 0, quieter = 0;

  for (int i = 0; i < readings->count; i++) {
    const GfProbe *probe = &readings->probes[i];
    const float now = gf_spectrum_fine (&probe->bound);
    const float before = gf_spectrum_fine (&meter->tiles.records[i].bound);

    if (gf_probe_counts (probe)) {
      count++;
      louder += now > before * step;
      quieter += now * step < before;
    }
  }
  return 3 * MAX (louder, quieter) > 2 * count;
}

static void
update_persistence (GfNoiseMeter *meter, const GfReadings *readings)
{
  const float least = LEAST_PERSISTENT * gf_spectrum_fine (&meter->floor) + 1;
  float held = 0, total = GF_TINY;

  for (int i = 0; i < readings->count; i++) {
    const GfProbe *probe = &readings->probes[i];
    const GfTileRecord *record = &meter->tiles.records[i];
    /* Still graphics repeat too, but have no noise to keep. */
    const float weight = (float) !probe->is_drawn * record->confidence *
        gf_ramp (gf_spectrum_fine (&record->bound), GF_TINY, least);

    held += weight * (1 - probe->novelty);
    total += weight;
  }
  approach (&meter->traits.persistence, held / total,
      1.0f / (float) MIN (meter->n_updates - 1, 2 * MEMORY));
}

/* How the noise divides among the three details of each scale. Only a residual
 * can show a lean, and where things move only a strong one is believed. */
static void
update_directions (GfNoiseMeter *meter, const GfReadings *readings,
    gboolean predicted, float rate)
{
  const float least_lean = LEAST_LEAN + MOVING_LEAN * meter->tiles.motion;
  float sums[GF_NOISE_SCALES][3] = { { 0 } };

  for (int i = 0; i < readings->count; i++) {
    const GfProbe *probe = &readings->probes[i];
    const float weight = (float) gf_probe_counts (probe) *
        meter->tiles.records[i].latest / gf_spectrum_fine (&probe->bound);

    for (int s = 0; s < GF_NOISE_SCALES; s++) {
      for (int k = 0; k < 3; k++)
        sums[s][k] += weight * probe->detail.band[s][k];
    }
  }
  for (int s = 0; s < GF_NOISE_SCALES; s++) {
    const float straight = sums[s][0] + sums[s][1] + 2e-9f;
    const float seen = (sums[s][1] - sums[s][0]) / straight;
    const float share =
        3 * (sums[s][2] + 1e-9f) / (straight + sums[s][2] + 1e-9f);
    const float diagonal = CLAMP (share, 0.1f, 1);
    float *lean = &meter->traits.lean[s], *direction = meter->map.direction[s];

    if (predicted)
      approach (lean,
          CLAMP (seen, -0.97f, 0.97f) *
              gf_ramp (fabsf (seen), least_lean, least_lean + 0.2f),
          rate);
    approach (&direction[0], (3 - diagonal) / 2 * (1 - *lean), rate);
    approach (&direction[1], (3 - diagonal) / 2 * (1 + *lean), rate);
    approach (&direction[2], diagonal, rate);
  }
}

static void
update_floor (GfNoiseMeter *meter, const GfReadings *readings,
    gboolean predicted, float rate)
{
  const GfSpectrum floor = predicted ? gf_floor_of_residuals (readings)
                                     : gf_floor_of_picture (readings);

  for (int s = 0; s < GF_NOISE_SCALES; s++)
    approach (&meter->floor.at[s], floor.at[s], rate);
}

/* Fits the brightness profile to what the map leaves unexplained. A probe that
 * is far from the map is of another area, such as a bar or a quiet sky. */
static void
update_profile (GfNoiseMeter *meter, const GfReadings *readings)
{
  float sums[GF_NOISE_PIECES + 1] = { 0 }, weights[GF_NOISE_PIECES + 1] = { 0 };
  float sum = 0, total = 1e-9f;

  for (int i = 0; i < readings->count; i++) {
    const GfProbe *probe = &readings->probes[i];
    const float seen = gf_spectrum_fine (&probe->bound);
    const float expected = gf_spectrum_fine (&meter->map.tiles[i]);
    const float excess = (seen - expected) / (seen + expected);
    const float weight = meter->tiles.records[i].latest * probe->novelty *
        gf_ramp (fabsf (excess), 0.55f, 0.3f);
    const float position =
        probe->brightness * GF_NOISE_PIECES / (GF_LEVEL_MAX + 1);
    const int piece = (int) position;
    const float upper = weight * (position - (float) piece);

    sums[piece] += (weight - upper) * excess;
    sums[piece + 1] += upper * excess;
    weights[piece] += weight - upper;
    weights[piece + 1] += upper;
    sum += weight * excess;
    total += weight;
  }
  for (int i = 0; i <= GF_NOISE_PIECES; i++) {
    const float excess =
        (sums[i] - weights[i] * sum / total) / (weights[i] + PROFILE_DOUBT);
    const float factor = powf (meter->map.profile[i], 1 - PROFILE_LEAK) *
        expf (PROFILE_GAIN * excess);

    meter->map.profile[i] = CLAMP (factor, 1 / PROFILE_LIMIT, PROFILE_LIMIT);
  }
}

static void
divide_by_profile (GfNoiseMeter *meter)
{
  for (gsize i = 0; i < gf_noise_map_count (&meter->map); i++) {
    GfProbe *probe = &meter->probes[i];
    const float factor =
        1 / gf_noise_map_profile (&meter->map, probe->brightness);

    for (int s = 0; s < GF_NOISE_SCALES; s++)
      probe->bound.at[s] *= factor;
  }
}

/* A frame in which a codec has renewed few probes says little of the whole. */
static float
share_renewed (const GfReadings *readings)
{
  int fresh = 0, all = 0;

  for (int i = 0; i < readings->count; i++) {
    fresh += gf_probe_counts (&readings->probes[i]);
    all += !readings->probes[i].is_drawn;
  }
  return all ? MIN (4 * (float) fresh / (float) all, 1) : 1;
}

static void
take_readings (GfNoiseMeter *meter, gboolean predicted)
{
  const GfReadings readings = { meter->probes,
    (int) gf_noise_map_count (&meter->map), meter->values };

  if (!predicted) {
    gf_noise_map_set_white (&meter->map, 0);
    meter->floor = (GfSpectrum){ { 0 } };
  }
  divide_by_profile (meter);
  if (predicted && meter->n_updates > 1 && gain_has_changed (meter, &readings))
    meter->n_updates = 1;

  /* What a picture alone has shown gives way to the first residuals. */
  const int age = predicted ? meter->n_updates : 0;
  const float rate = share_renewed (&readings) / (float) CLAMP (age, 1, MEMORY);

  if (age > 1)
    update_persistence (meter, &readings);
  gf_tiles_vote (
      &meter->tiles, meter->probes, 1.0f / (float) CLAMP (age, 1, MEMORY));
  /* No area has votes of its own yet. */
  for (int i = 0; age <= 1 && i < readings.count; i++)
    meter->probes[i].motion = meter->tiles.motion;
  update_floor (meter, &readings, predicted, rate);
  gf_tiles_record (&meter->tiles, meter->probes, &meter->floor,
      meter->traits.persistence, age);
  update_directions (meter, &readings, predicted, rate);
  if (predicted)
    gf_tiles_draw_map (&meter->tiles, meter->probes, &meter->floor);
  else
    gf_tiles_draw_first_map (&meter->tiles, &meter->floor);
  meter->is_first = !predicted;
  if (predicted && !meter->luma)
    update_profile (meter, &readings);
  meter->n_updates = MIN (meter->n_updates + 1, 2 * MEMORY);
}

void
gf_noise_meter_update (GfNoiseMeter *meter, gboolean predicted)
{
  meter->repeats = meter->n_frames > 0;
  for (gsize i = 0; meter->repeats && i < gf_noise_map_count (&meter->map); i++)
    meter->repeats = meter->probes[i].change == 0;
  if (meter->repeats)
    return;
  if (is_due (meter))
    take_readings (meter, predicted);
  meter->n_frames++;
  if (meter->n_frames == FIRST_FRAMES + CHROMA_INTERVAL)
    meter->n_frames = FIRST_FRAMES;
}

void
gf_noise_meter_get_map (
    const GfNoiseMeter *meter, GfNoiseMap *map, float factor)
{
  if (!meter->is_first) {
    gf_noise_map_set_scaled (map, &meter->map, factor);
    return;
  }
  gf_noise_map_set_scaled (map, &meter->map, 1);
  gf_tiles_raise_first_map (map, meter->probes,
      meter->luma ? &meter->luma->floor : &meter->floor, meter->luma != NULL);
  gf_noise_map_set_scaled (map, map, factor);
}
