core_sources += files(
  'cut.c',
  'estimator.c',
  'fade.c',
  'illumination.c',
  'mirrored.c',
  'motion.c',
  'obmc.c',
)
