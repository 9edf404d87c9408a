core_sources += files(
  'canvas.c',
  'denoise.c',
  'motion.c',
  'noise.c',
  'spatial.c',
  'temporal.c',
)
