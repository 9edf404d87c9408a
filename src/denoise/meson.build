core_sources += files(
  'chroma_guide.c',
  'controller.c',
  'denoise.c',
  'format.c',
  'kalman.c',
  'lookahead.c',
  'map.c',
  'output.c',
  'prediction.c',
  'quantiser.c',
  'spatial.c',
  'temporal.c',
  'weights.c',
)
vectorised_sources += files('despeckle.c')
