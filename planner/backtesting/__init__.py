"""Replaying a log through renewed plans and through policies, knowing only the past."""
