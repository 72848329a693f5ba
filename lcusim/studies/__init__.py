"""From a study file to stored counts."""
