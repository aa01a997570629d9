"""The *fix* stage: which operations keep their machine from the last plan."""

import os

# onnxruntime reads this as it is imported. Without it, it stores a device id for its telemetry.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
