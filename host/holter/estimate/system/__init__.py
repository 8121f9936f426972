"""Reliability and availability of systems. Times are hours, and rates are per hour."""
