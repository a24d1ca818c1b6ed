"""Measuring the regression by the share of seeded faults that its stimulus exposes."""
