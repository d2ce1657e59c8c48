"""Find and review sleep spindles, seizures, slow waves and artifacts in EEG."""
