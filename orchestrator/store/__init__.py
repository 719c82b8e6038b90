"""The output folder: the truth about a study, written by the driver alone."""
