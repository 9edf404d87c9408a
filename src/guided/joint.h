/* The guided filter of a second input under the first, at the first's size.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "guided.h"

typedef enum {
  GF_JOINT_FILTERED, /* the second input's planes */
  GF_JOINT_ALPHA,    /* the guide's planes, and the second's luma as alpha */
} GfJointOutput;

typedef struct {
  guint radius;
  guint temporal_radius;
  GfTemporalMode temporal_mode;
  guint subsample;
  double epsilon;
  GfJointOutput output;
  gboolean luma_guide; /* even if the guide has colour */
} GfJointSettings;

/* Without a second input the result is black, or opaque. */
extern const GfFilterClass gf_joint_class;
