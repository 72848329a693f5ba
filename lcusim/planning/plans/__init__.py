"""The formula and segments with which the repeat-until-success algorithm reaches an error."""
