# The instance on several machines. Save it as dagster.yaml in the DAGSTER_HOME of each.
# Addresses and passwords come from the environment: DAGSTER_POSTGRES_URL, and Celery's own
# CELERY_BROKER_URL and CELERY_RESULT_BACKEND, which the workers read too.
telemetry:
  enabled: false
nux:
  enabled: false

storage:
  postgres:
    postgres_url:
      env: DAGSTER_POSTGRES_URL

# A whole run goes to one worker. Its steps take turns at one ledger, so spreading them would gain nothing.
run_launcher:
  module: dagster_celery.launcher
  class: CeleryRunLauncher
  config:
    broker:
      env: CELERY_BROKER_URL
    backend:
      env: CELERY_RESULT_BACKEND

# Captured output would stay on the worker's disk, where the web server cannot read it.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Set this to the number of worker processes. No pool or tag limit guards a ledger: its file lock does.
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
  poll_interval_seconds: 30
  start_timeout_seconds: 600
  max_runtime_seconds: 21600
  max_resume_run_attempts: 0

# A run whose worker died is tried again. One that refused its input is not.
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
