/* Rows for the kernel tests. A case runs once with the C tier and once with
 * another, from the same seed; then all its rows are compared, and the guard
 * bytes around them.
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
  int width;
  GArray *rows;
} Case;

int case_pick (Case *test, int low, int high);

/* @length elements from @low..@high, to be compared within @tolerance. Zeros
 * follow them to a whole vector, and fill a margin on both sides. */
void *case_row (Case *test, Type type, int length, double low, double high,
    double tolerance);

/* The same with no zeros around: nothing beyond it may be written. */
void *case_tight_row (Case *test, int bytes);

void case_set (void *row, Type type, int x, double value);
double case_get (const void *row, Type type, int x);

/* Runs a case on every tier, many times over. */
void case_add (const char *name, void (*run) (Case *test));
