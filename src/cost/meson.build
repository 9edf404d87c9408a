core_sources += files('render.c')
vectorised_sources += files('volume.c')
