"""Reliability growth: is there a trend, which model fits, and what does it foresee?"""
