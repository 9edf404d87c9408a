core_sources += files(
  'cut.c',
  'estimator.c',
  'illumination.c',
  'illumination_samples.c',
  'mirrored.c',
  'motion.c',
  'obmc.c',
)
