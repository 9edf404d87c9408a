core_sources += files(
  'canvas.c',
  'light.c',
  'motion.c',
)
