core_sources += files(
  'align.c',
  'match.c',
  'median.c',
  'occlusion.c',
  'paint.c',
  'paths.c',
  'recolor.c',
  'scribbles.c',
  'segment.c',
  'stereo.c',
  'surface.c',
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
