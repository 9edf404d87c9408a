core_sources += files(
  'denoise.c',
  'noise.c',
  'probe.c',
  'spatial.c',
  'survey.c',
  'temporal.c',
)
