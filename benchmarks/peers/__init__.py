"""The assessment's posterior written for NumPyro, Stan and JAGS. For benchmarks only.

Each module is run as `python -m benchmarks.peers.NAME FOLDER SEED`. It reads FOLDER/data.json
and writes FOLDER/draws.npz, with arrays [chain, draw, ...] under the names in `SAVED`.
"""

SAVED = ("z", "log_f", "log_recruits", "log_initial", "anomaly", "log_k")
