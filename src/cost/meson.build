core_sources += files(
  'render.c',
  'volume.c',
)
