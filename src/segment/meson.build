vectorised_sources += files(
  'backflow.c',
  'bins.c',
  'camera.c',
  'geodesic.c',
  'histograms.c',
  'keyframes.c',
  'localcolor.c',
  'recolor.c',
  'scribbles.c',
  'segment.c',
  'tracker.c',
  'unary.c',
)
