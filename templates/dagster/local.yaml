# The instance on one machine: SQLite files, and each run in a process of its own.
telemetry:
  enabled: false
nux:
  enabled: false

# Capturing a step's output would swallow the progress bar of a run from the terminal.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# No pool or tag limit guards a ledger: its file lock does, which a killed process cannot leave taken.
concurrency:
  runs:
    max_concurrent_runs: 2

# Someone at the desk may be waiting for the run.
run_queue:
  dequeue_interval_seconds: 1

# A slow mail server must not hold up the inbox.
sensors:
  use_threads: true
  num_workers: 2

# Dagster's default prints every event of a run. All are kept for the UI either way.
python_logs:
  python_log_level: INFO

run_monitoring:
  enabled: true
  start_timeout_seconds: 600
  max_runtime_seconds: 21600

# A run whose process died is tried again. One that refused its input is not.
run_retries:
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false

retention:
  sensor:
    purge_after_days:
      skipped: 1
      failure: 30
      success: 30
