"""The stages of a run: plan, compute on Dask, checkpoint and publish. Only `stages` imports Prefect.

Prefect reads its settings when it is first imported, so the defaults that keep it from reporting to its
makers are set here, ahead of any such import of ours. The user's own environment wins.
"""

import os

os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
os.environ.setdefault("PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS", "false")
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
