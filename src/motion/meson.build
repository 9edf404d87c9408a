core_sources += files(
  'estimator.c',
  'illumination.c',
  'mirrored.c',
  'motion.c',
  'obmc.c',
)
