Signature: 8a477f597d28d172789f06886806bc55
# Made by scratch-spaces. Programs can rebuild all of this, so backups may skip it.
