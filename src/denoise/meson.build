core_sources += files(
  'controller.c',
  'denoise.c',
  'finish.c',
  'guide.c',
  'lookahead.c',
  'map.c',
  'output.c',
  'prediction.c',
  'spatial.c',
  'temporal.c',
  'track.c',
  'views.c',
  'weights.c',
  'working.c',
)
vectorised_sources += files('despeckle.c')
