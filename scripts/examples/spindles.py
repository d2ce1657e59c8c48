"""Count spindles per epoch in a scored night.

Usage: python spindles.py RECORDING HYPNOGRAM CHANNEL
With no arguments, it uses the night that `spindlework demo --out .` writes.
"""

import sys

import spindlework as sw

recording, hypnogram, channel = sys.argv[1:] or ("night.edf", "night.txt", "C3")

review = sw.Session(recording, hypnogram, reopen=False).review(channel, event_type="spindle")
review.detect(sw.PowerInBand(band=(12, 15), threshold_sd=1.0), stages=["N2", "N3"])
review.refine(threshold_sd=1.0, min_spikes=3)
review.adjust_duration(baseline_sd=0.0)

result = review.analyse(epoch=30)
result.to_excel("spindles.xlsx")
print(*review.history, result, sep="\n")
