"""Results as Eclipse-format binary files, which ResInsight, ERT and resdata read."""
