core_sources += files(
  'paths.c',
  'recolor.c',
  'scribbles.c',
  'segment.c',
  'tracker.c',
)

vectorised_sources += files(
  'bins.c',
  'camera.c',
  'histograms.c',
  'keyframes.c',
  'origins.c',
  'pricing.c',
  'votes.c',
)
