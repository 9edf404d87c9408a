core_sources += files(
  'canvas.c',
  'denoise.c',
  'light.c',
  'motion.c',
  'noise.c',
  'probe.c',
  'spatial.c',
  'survey.c',
  'temporal.c',
)
