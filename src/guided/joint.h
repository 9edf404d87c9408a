/* The joint guided filter: it filters a second input under the first, at the
 * size of the first. joint/content.c runs it for the guidedjoint element, and
 * segment/segment.c for its matte.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "guided.h"

typedef enum {
  GF_JOINT_FILTERED, /* the second input's planes */
  GF_JOINT_ALPHA,    /* the guide's planes, and the second's luma as alpha */
} GfJointOutput;

typedef enum {
  GF_JOINT_PICTURE,
  GF_JOINT_MASK,
  GF_JOINT_DEPTH,
} GfJointContent;

typedef struct {
  guint radius;
  guint temporal_radius;
  GfTemporalMode temporal_mode;
  guint subsample;
  double epsilon;
  GfJointOutput output;
  GfJointContent content; /* see joint/content.h */
  gboolean luma_guide;    /* use only the luma of a colour guide */
} GfJointSettings;

/* Without a second input the result is black, or opaque. A missing mask
 * gives a transparent one, which keeps a background hidden. */
extern const GfFilterClass gf_joint_class;
