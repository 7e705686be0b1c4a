"""The land beyond a survey, real or made up."""
