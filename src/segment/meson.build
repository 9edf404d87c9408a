core_sources += files(
  'geodesic.c',
  'scribbles.c',
  'segment.c',
)

vectorised_sources += files(
  'backflow.c',
  'bins.c',
  'camera.c',
  'histograms.c',
  'keyframes.c',
  'localcolor.c',
  'recolor.c',
  'tracker.c',
  'unary.c',
)
