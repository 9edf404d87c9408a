core_sources += files(
  'flow.c',
  'match.c',
  'median.c',
  'paint.c',
  'paths.c',
  'recolor.c',
  'scribbles.c',
  'search.c',
  'segment.c',
  'stereo.c',
  'tracker.c',
  'volume.c',
)

segment_sources = files(
  'bins.c',
  'camera.c',
  'histograms.c',
  'keyframes.c',
  'origins.c',
  'pricing.c',
  'votes.c',
)
