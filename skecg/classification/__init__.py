"""Features and classifiers. Their public names are in `skecg` and `skecg.presets`."""
