"""What every other part may use: errors, severities, targets and safe text."""
