"""Stage 3. One small monitor for each part turns measurements and bounds into verdicts, faults and warnings."""
