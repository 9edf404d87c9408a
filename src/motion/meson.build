core_sources += files(
  'canvas.c',
  'carry.c',
  'estimator.c',
  'light.c',
  'motion.c',
)
