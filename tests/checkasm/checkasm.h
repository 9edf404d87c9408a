/* Checks every kernel of every tier against C, and times it, after the model of
 * dav1d's checkasm. A case runs once with the C tier and once with another,
 * from the same seed. Then all its rows are compared, and the guard bytes
 * around them. The other files of this folder hold the cases.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "harness.h"

typedef enum {
  U8,
  U16,
  I32,
  F32,
  F64,
} Type;

typedef struct {
  const GfDsp *dsp;
  GRand *random;
  int width; /* random, and a suggestion for the length of rows */
  GArray *rows;
} Case;

/* Calls @kernel, which is a member of t->dsp, and has its value. The kernel
 * then counts as checked. With --bench the call is repeated and timed, so the
 * arguments must have no side effects. */
#define CALL(t, kernel, ...)                                  \
  ({                                                          \
    for (int n_ = case_enter (t, &(kernel), #kernel); n_ > 0; \
         n_ = case_next_batch ()) {                           \
      while (n_--)                                            \
        (kernel) (__VA_ARGS__);                               \
    }                                                         \
    (kernel) (__VA_ARGS__);                                   \
  })

/* These serve CALL(). Each returns how many calls to time next. */
int case_enter (Case *test, const void *member, const char *expression);
int case_next_batch (void);

/* These return a random value from @low to @high, inclusive. */
int case_pick (Case *test, int low, int high);
float case_pick_real (Case *test, double low, double high);

/* Returns the greatest code of a random depth, from 8 to 12 bits. */
int case_pick_max (Case *test);

/* Returns a row of @length whole numbers from @low to @high, which will be
 * compared within @tolerance. Zeros follow them to a whole vector, and fill a
 * margin on both sides. */
void *case_row (Case *test, Type type, int length, double low, double high,
    double tolerance);

/* Returns such a row of the case's width, with samples from 0 to @max. */
void *case_samples (Case *test, int max, double tolerance);

/* These return such a row of 14-bit samples: from the whole range, or from a
 * narrow one, as in a flat area. */
guint16 *case_u14_row (Case *test, int length, double tolerance);
guint16 *case_flat_u14_row (Case *test, int length);

/* Returns random bytes with no margin: nothing beyond them may be written. */
void *case_tight_row (Case *test, int bytes);

/* These write and read element @x of a row. */
void case_set (void *row, Type type, int x, double value);
double case_get (const void *row, Type type, int x);

/* Adds a case, which runs many times on every tier. */
void case_add (const char *name, void (*run) (Case *test));

/* Each of these adds the cases of one file. */
void checkasm_add_bilateral (void);
void checkasm_add_denoise (void);
void checkasm_add_flow (void);
void checkasm_add_transposed (void);
void checkasm_add_guided (void);
void checkasm_add_joint (void);
void checkasm_add_motion (void);
void checkasm_add_rows (void);
void checkasm_add_segment (void);
void checkasm_add_stereo (void);
void checkasm_add_tone (void);
void checkasm_add_volume (void);
