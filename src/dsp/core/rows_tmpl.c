/* The row kernels of rows.h, compiled once for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

/* Packed rows are taken apart by byte shuffles, a chunk of the contiguous row
 * and step / size chunks of the packed one at a time. */
#if LANES > 1 && defined(__AVX512VBMI__)
#define CHUNK 64
#elif LANES > 1 && (defined(__SSSE3__) || defined(__ARM_NEON))
#define CHUNK 16
#endif

#ifdef CHUNK
typedef guint8 Chunk __attribute__ ((vector_size (CHUNK)));
typedef guint16 WordChunk __attribute__ ((vector_size (CHUNK)));

INLINE Chunk
load_chunk (const guint8 *bytes)
{
  Chunk chunk;

  memcpy (&chunk, bytes, CHUNK);
  return chunk;
}

/* The bytes of @from at @index, except that an index of 255 keeps @into. */
INLINE Chunk
merge (Chunk into, Chunk from, Chunk index)
{
#if CHUNK == 64
  return (Chunk) _mm512_mask_permutexvar_epi8 ((__m512i) into,
      ~_mm512_movepi8_mask ((__m512i) index), (__m512i) index, (__m512i) from);
#elif defined(__SSSE3__)
  return (into & (Chunk) (index == 255)) |
      (Chunk) _mm_shuffle_epi8 ((__m128i) from, (__m128i) index);
#else
  return vqtbx1q_u8 (into, from, index);
#endif
}

#define NUMBER(lane, first) ((lane) + (first))
#if CHUNK == 64
#define BYTE_NUMBERS                                                         \
  ((Chunk){ EACH_16 (NUMBER, 0), EACH_16 (NUMBER, 16), EACH_16 (NUMBER, 32), \
      EACH_16 (NUMBER, 48) })
#else
#define BYTE_NUMBERS ((Chunk){ EACH_16 (NUMBER, 0) })
#endif

/* Sizes are constants wherever these are used, so the results are too. */
INLINE Chunk
gather_index (guint8 size, guint8 step, guint8 part)
{
  const Chunk position = BYTE_NUMBERS / size * step + BYTE_NUMBERS % size;

  return position % CHUNK | (Chunk) (position / CHUNK != part);
}

INLINE Chunk
scatter_index (guint8 size, guint8 step, guint8 part)
{
  const Chunk position = BYTE_NUMBERS + (guint8) (part * CHUNK);

  return (position / step * size + position % step) |
      (Chunk) (position % step >= size);
}

/* These return the samples done. They leave the last one, since a chunk
 * reaches past it. */
INLINE int
gather_chunks (int size, int step, guint8 *row, const guint8 *packed, int width,
    const GfPacking packing)
{
  const WordChunk max = (WordChunk){ 0 } + (guint16) packing.max;
  int x = 0;

  for (; x + CHUNK / size + (step > size) <= width; x += CHUNK / size) {
    const guint8 *start = packed + (gssize) x * step;
    Chunk chunk = step > size ? (Chunk){ 0 } : load_chunk (start);

    if (step > size) {
      for (int part = 0; part < step / size; part++) {
        chunk |=
            merge ((Chunk){ 0 }, load_chunk (start + (gssize) part * CHUNK),
                gather_index (size, step, part));
      }
    }
    if (size == 2) {
      const WordChunk words = (WordChunk) chunk >> packing.shift;

      chunk = (Chunk) SELECT (words < max, words, max);
    }
    memcpy (row + (gssize) x * size, &chunk, CHUNK);
  }
  return x;
}

INLINE int
scatter_chunks (
    int size, int step, guint8 *packed, const guint8 *row, int width, int shift)
{
  int x = 0;

  for (; x + CHUNK / size + (step > size) <= width; x += CHUNK / size) {
    Chunk chunk = load_chunk (row + (gssize) x * size);

    if (size == 2)
      chunk = (Chunk) ((WordChunk) chunk << shift);
    for (int part = 0; part < step / size; part++) {
      guint8 *start = packed + (gssize) x * step + (gssize) part * CHUNK;
      const Chunk merged = step == size
          ? chunk
          : merge (load_chunk (start), chunk, scatter_index (size, step, part));

      memcpy (start, &merged, CHUNK);
    }
  }
  return x;
}
#else
#define gather_chunks(...) 0
#define scatter_chunks(...) 0
#endif

INLINE void
gather_row (int size, int step, guint8 *restrict row,
    const guint8 *restrict packed, int width, const GfPacking packing)
{
  for (gssize x = gather_chunks (size, step, row, packed, width, packing);
       x < width; x++) {
    guint16 word;

    if (size == 1) {
      row[x] = packed[x * step];
    } else {
      memcpy (&word, packed + x * step, 2);
      word = MIN (GUINT16_FROM_LE (word) >> packing.shift, packing.max);
      memcpy (row + 2 * x, &word, 2);
    }
  }
}

INLINE void
scatter_row (int size, int step, guint8 *restrict packed,
    const guint8 *restrict row, int width, int shift)
{
  for (gssize x = scatter_chunks (size, step, packed, row, width, shift);
       x < width; x++) {
    guint16 word;

    if (size == 1) {
      packed[x * step] = row[x];
    } else {
      memcpy (&word, row + 2 * x, 2);
      word = GUINT16_TO_LE (word << shift);
      memcpy (packed + x * step, &word, 2);
    }
  }
}

#define WITH_STEP(size, step, function, ...)                                \
  ((step) == (size)              ? function (size, size, __VA_ARGS__)       \
          : (step) == 2 * (size) ? function (size, 2 * (size), __VA_ARGS__) \
          : (step) == 3 * (size) ? function (size, 3 * (size), __VA_ARGS__) \
                                 : function (size, 4 * (size), __VA_ARGS__))

static void
gather (void *row, const guint8 *packed, int width, const GfPacking *packing)
{
  if (packing->size == 1)
    WITH_STEP (1, packing->step, gather_row, row, packed, width, *packing);
  else
    WITH_STEP (2, packing->step, gather_row, row, packed, width, *packing);
}

static void
scatter (guint8 *packed, const void *row, int width, const GfPacking *packing)
{
  if (packing->size == 1)
    WITH_STEP (1, packing->step, scatter_row, packed, row, width, 0);
  else
    WITH_STEP (
        2, packing->step, scatter_row, packed, row, width, packing->shift);
}

static void
accumulate (float *totals, const void *row, int size, float weight,
    gboolean first, int width)
{
  for (int x = 0; x < width; x += LANES) {
    const vreal total = int_to_real (load_samples (row, x, size)) * weight;

    store_real (totals, x, first ? total : total + load_real (totals, x));
  }
}

INLINE vreal
load_twos (const float *totals, int x)
{
  return add_neighbours (
      load_real (totals, 2 * x), load_real (totals, 2 * x + LANES));
}

INLINE vreal
load_fours (const float *totals, int x)
{
  return add_neighbours (
      load_twos (totals, 2 * x), load_twos (totals, 2 * x + LANES));
}

INLINE vreal
load_groups (const float *totals, int x, int factor)
{
  float groups[LANES] = { 0 };

  switch (factor) {
    case 1:
      return load_real (totals, x);
    case 2:
      return load_twos (totals, x);
    case 4:
      return load_fours (totals, x);
    case 8:
      return add_neighbours (
          load_fours (totals, 2 * x), load_fours (totals, 2 * x + LANES));
    default:
      for (int i = 0; i < factor; i++) {
        for (int lane = 0; lane < LANES; lane++)
          groups[lane] += totals[(x + lane) * factor + i];
      }
      return load_real (groups, 0);
  }
}

static void
reduce (
    void *row, int max, const float *totals, int factor, float gain, int width)
{
  for (int x = 0; x < width; x += LANES)
    store_samples (row, x, max > 255 ? 2 : 1, max,
        round_to_int (load_groups (totals, x, factor) * gain));
}

static guint32
sad_and_copy (void *old, const void *row, int size, int width)
{
  const guint8 *old_bytes = old, *bytes = row;
  const guint16 *old_words = old, *words = row;
  guint32 total = 0;

  for (int x = 0; size == 1 && x < width; x++)
    total += ABS (old_bytes[x] - bytes[x]);
  for (int x = 0; size == 2 && x < width; x++)
    total += ABS (old_words[x] - words[x]);
  memcpy (old, row, (gsize) width * size);
  return total;
}

static void
mix (guint8 *out, const GfSampleRow in[3], const float weights[4], int width)
{
  for (int x = 0; x < width; x += LANES) {
    vreal value = splat (weights[3]);

    for (int i = 0; i < 3; i++)
      value += int_to_real (
                   load_samples (in[i].samples, x, in[i].max > 255 ? 2 : 1)) *
          weights[i];
    store_samples (out, x, 1, 255, round_to_int (value));
  }
}

static void
bilinear (float *out, const float *above, const float *below, float fraction_y,
    const gint32 *left, const gint32 *right_weight, int width)
{
  for (int x = 0; x < width; x += LANES) {
    const vint lanes = load_int (left, x) - left[x];
    const vreal fraction_x =
        int_to_real (load_int (right_weight, x)) * (1.0f / GF_WEIGHT_ONE);
    const vreal a = look_up (above + left[x], lanes);
    const vreal c = look_up (below + left[x], lanes);
    const vreal top =
        a + (look_up (above + left[x] + 1, lanes) - a) * fraction_x;
    const vreal bottom =
        c + (look_up (below + left[x] + 1, lanes) - c) * fraction_x;

    store_real (out, x, top + (bottom - top) * fraction_y);
  }
}

void
GF_INIT (rows) (GfDsp *dsp)
{
  dsp->rows = (GfRowKernels){ gather, scatter, accumulate, reduce, sad_and_copy,
    mix, bilinear };
}
