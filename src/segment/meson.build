core_sources += files(
  'geodesic.c',
  'recolor.c',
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
  'tracker.c',
  'unary.c',
)
