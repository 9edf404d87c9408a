/* Runs the real denoiser over a training clip, for harness.py. For each block
 * it records what the network saw and did, and the squared error that is left
 * when each control in turn is a step lower and a step higher. These finite
 * differences stand in for the filter's gradient.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "denoise/spatial.h"
#include "denoise/state.h"

#define SAMPLE_MAX 1023
#define N_TRIALS (2 * GF_N_CONTROLS + 1)

/* A plane of a clip. The records are arrays of [frame][row][column][channel].
 */
typedef struct {
  const guint16 *noisy;        /* of 10 bits */
  const guint16 *truth;        /* of 14 bits */
  const guint8 *error_weights; /* the weight of each sample's error */
  float *features, *states, *outputs;
  float *errors; /* two for each control, then the unperturbed error */
} Plane;

typedef struct {
  int width, height, length, n_planes, subsampling;
  int lookahead; /* if above 0, it is the fusion that is recorded */
  int motion_compensation, large_blocks;
  float steps[GF_N_CONTROLS]; /* factors on each; at 1 no trial is run */
  const gint16 *weights;
  Plane planes[3];
  guint8 *network_ran; /* for each frame: whether the network ran */
} Clip;

/* A finished step of the filter, which is run again for each trial: a
 * perturbation of one control. */
typedef struct {
  const Clip *clip;
  gssize frame;
  GfKalmanPlane *planes;
  const GfPicture *in;
  GfPlane result;
  GfBand band;
} Trial;

__attribute__ ((visibility ("default"))) void gf_train_run (const Clip *clip);

static void
record (float *records, gssize frame, const GfBlockMap *map)
{
  records += frame * map->rows * map->columns * map->n_channels;
  for (int i = 0; i < map->rows * map->columns; i++) {
    for (int k = 0; k < map->n_channels; k++)
      *records++ =
          gf_block_map_row (map, i / map->columns, k)[i % map->columns];
  }
}

static void
record_errors (const Trial *trial, int plane, int index)
{
  const GfKalmanPlane *kalman = &trial->planes[plane];
  const gssize columns = kalman->controls.columns;
  const gssize count = columns * kalman->controls.rows;
  const Plane *data = &trial->clip->planes[plane];
  const gssize side = GF_BLOCK << kalman->controls.shift;
  const gssize start = trial->frame * count * side * side;
  GfPlane result = trial->result;

  result.width = kalman->width;
  result.height = trial->in->planes[plane].height;
  gf_spatial_run (kalman, NULL, &result, NULL, &trial->band);
  for (gssize i = 0; i < count; i++) {
    const gssize left = i % columns * side, top = i / columns * side;
    float sums[2 * GF_BLOCK] = { 0 }, sum = 0;

    for (gssize y = top; y < top + side; y++) {
      const guint16 *row = (guint16 *) gf_plane_row (&result, (int) y) + left;
      const gssize at = start + y * result.width + left;

      for (gssize x = 0; x < side; x++) {
        const float error = (float) (row[x] - data->truth[at + x]);

        sums[x] += error * error * (float) data->error_weights[at + x];
      }
    }
    for (int x = 0; x < side; x++)
      sum += sums[x];
    data->errors[(trial->frame * count + i) * N_TRIALS + index] =
        sum / ((float) (side * side) * GF_CODE_VARIANCE);
  }
}

static void
scale_control (const GfBlockMap *controls, int control, float factor)
{
  for (int i = 0; i < controls->rows * controls->columns; i++)
    gf_block_map_row (controls, i / controls->columns,
        control)[i % controls->columns] *= factor;
}

/* Runs the trials of luma, or of both chroma planes. The temporal controls go
 * first, so that the unperturbed state is in place for the spatial ones and
 * afterwards. */
static void
run_trials (const Trial *trial, int first, int count)
{
  GfKalmanPlane *planes = trial->planes + first;
  GfU14Range ranges[3];

  for (int turn = 0; turn < N_TRIALS; turn++) {
    const int index = (turn + 2 * GF_BAND_SAMPLE) % N_TRIALS;
    const gboolean is_unchanged = index == N_TRIALS - 1;
    const float step = is_unchanged ? 1 : trial->clip->steps[index / 2];
    const float factor = index % 2 ? 1 / step : step;

    if (!is_unchanged &&
        (step == 1 || (index >= 2 * GF_BAND_SAMPLE && planes->is_first)))
      continue;
    for (int i = 0; i < count; i++)
      scale_control (&planes[i].controls, index / 2, factor);
    if (index >= 2 * GF_BAND_SAMPLE)
      gf_kalman_update_band (
          trial->planes, trial->in, first > 0, ranges, &trial->band);
    for (int i = 0; i < count; i++) {
      record_errors (trial, first + i, index);
      scale_control (&planes[i].controls, index / 2, 1 / factor);
    }
  }
}

static void
examine (const Trial *trial, const GfController controllers[3])
{
  const Clip *clip = trial->clip;

  clip->network_ran[trial->frame] =
      clip->lookahead ? !trial->planes->is_first : !trial->planes->is_duplicate;
  for (int i = 0; i < clip->n_planes; i++) {
    record (clip->planes[i].features, trial->frame, &controllers[i].features);
    record (clip->planes[i].states, trial->frame, &controllers[i].past);
    record (clip->planes[i].outputs, trial->frame, &trial->planes[i].controls);
  }
  run_trials (trial, 0, 1);
  if (clip->n_planes > 1)
    run_trials (trial, 1, 2);
}

void
gf_train_run (const Clip *clip)
{
  const GfDenoiseSettings settings = { 1, 1, 0, clip->motion_compensation,
    .lookahead = clip->lookahead, .max_scales = GF_NOISE_SCALES,
    .large_blocks = clip->large_blocks, .every_frame = TRUE };
  GfLayout layout = { .model =
                          clip->n_planes > 1 ? GF_COLOR_YUV : GF_COLOR_GRAY,
    .n_planes = clip->n_planes,
    .max = SAMPLE_MAX };
  GfArena arena = { .limit = G_MAXUINT64 };
  GfPicture in = { 0 };

  for (int i = 0; i < clip->n_planes; i++) {
    const int shift = i > 0 ? clip->subsampling : 0;

    layout.planes[i].sub_x = layout.planes[i].sub_y = shift;
    layout.planes[i].width = clip->width >> shift;
    layout.planes[i].height = clip->height >> shift;
    in.planes[i] = gf_plane_new (
        &arena, layout.planes[i].width, layout.planes[i].height, SAMPLE_MAX);
  }

  GfFilter *filter = gf_filter_new (&gf_denoise_class,
      &(GfFormats){ .in = layout, .out = layout }, &settings, &arena);
  GfDenoise *denoise = (GfDenoise *) filter;
  GfFusion *fusion =
      clip->lookahead ? gf_lookahead_fusion (denoise->lookahead) : NULL;
  GfController *controllers =
      fusion ? fusion->controllers : denoise->controllers;
  GfWorkers *workers = gf_workers_new (1, filter->scratch_size);
  Trial trial = { clip, 0,
    fusion ? fusion->frame.planes : denoise->forward.planes,
    fusion ? &fusion->means : &in,
    gf_plane_new (&arena, clip->width, clip->height, GF_U14_MAX),
    { 0, 1, gf_arena_alloc (&arena, filter->scratch_size) } };

  for (int i = 0; i < clip->n_planes; i++) {
    denoise->controllers[i].weights = clip->weights;
    controllers[i].weights = clip->weights + (fusion ? GF_N_WEIGHTS : 0);
    controllers[i].features = gf_block_map_new (&arena,
        &(GfGrid){ &layout, clip->n_planes, clip->large_blocks }, i,
        GF_N_FEATURES);
  }
  for (int index = 0; index < clip->length + clip->lookahead; index++) {
    const gboolean has_input = index < clip->length;

    for (int i = 0; has_input && i < clip->n_planes; i++) {
      const GfPlane *plane = &in.planes[i];

      for (int y = 0; y < plane->height; y++)
        memcpy (gf_plane_row (plane, y),
            clip->planes[i].noisy +
                ((gssize) index * plane->height + y) * plane->width,
            plane->width * sizeof (guint16));
    }
    filter->klass->step (filter,
        &(GfStep){ index, MIN (index + 1, clip->length), has_input ? &in : NULL,
            has_input ? &settings : NULL, NULL, workers });
    trial.frame = index - clip->lookahead;
    if (trial.frame >= 0)
      examine (&trial, controllers);
  }
  gf_workers_free (workers);
  gf_arena_clear (&arena);
}
