"""Fitting the model: what a log shows of travel, dispatch, the fleet and today's service."""
