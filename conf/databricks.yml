# A Databricks Asset Bundle: builds the wheel and schedules it on serverless compute. From this folder:
#   databricks bundle deploy --var readings=main.plant.readings --var schema=main.yasa
bundle:
  name: yasa-spark

variables:
  readings:
    description: The table of readings, as catalog.schema.table
  schema:
    description: Where the results go, as catalog.schema
  notify_secret:
    description: The secret with the Apprise URLs, as scope/key; with none, nothing is sent
    default: none
  failure_mail:
    description: Who gets Databricks' own mail when a task has failed for good
    default: ${workspace.current_user.userName}
  run_timeout_seconds:
    description: A run that takes longer is ended and tried again; raise it for the first run over a long history
    default: 14400

# Only these are uploaded beside the wheel. The second puts the checkout's root, where the wheel is built, in reach.
sync:
  paths:
    - yasa.toml
    - ../pyproject.toml

artifacts:
  wheel:
    type: whl
    path: ..
    # Serverless compute caches a wheel by its version, so each deployment gets its own, and no older wheel is left.
    build: rm -f dist/yasa_spark-*.whl && python3 -m pip wheel --no-deps --wheel-dir dist .
    dynamic_version: true

resources:
  jobs:
    yasa_hourly:
      name: yasa hourly run
      max_concurrent_runs: 1
      schedule:
        quartz_cron_expression: "0 5 * * * ?"
        timezone_id: UTC
      environments: &environments
        - environment_key: yasa
          spec:
            environment_version: "4"
            dependencies:
              - ../dist/*.whl
              - apprise>=2.4
              - numba>=0.60
      tasks:
        - task_key: run
          environment_key: yasa
          timeout_seconds: ${var.run_timeout_seconds}
          # A killed run holds the output for ten minutes, and the interval counts from the failed attempt's start.
          # So the first retry may come at once and exit with 75. The second comes after the lease has ended.
          max_retries: 2
          min_retry_interval_millis: 660000
          retry_on_timeout: true
          # By task, because a job whose last task succeeds counts as a success.
          email_notifications: &mail
            on_failure:
              - ${var.failure_mail}
          notification_settings: &for_good
            alert_on_last_attempt: true
          python_wheel_task:
            package_name: yasa_spark
            entry_point: yasa
            parameters:
              - run
              - ${var.readings}
              - --schema
              - ${var.schema}
              - --config
              - ${workspace.file_path}/conf/yasa.toml
        - task_key: wants_messages
          depends_on:
            - task_key: run
          run_if: ALL_DONE
          condition_task:
            op: NOT_EQUAL
            left: ${var.notify_secret}
            right: none
        - task_key: notify
          depends_on:
            - task_key: wants_messages
              outcome: "true"
          environment_key: yasa
          timeout_seconds: 1800
          email_notifications: *mail
          python_wheel_task:
            package_name: yasa_spark
            entry_point: yasa
            parameters:
              - notify
              - --schema
              - ${var.schema}
              - --secret
              - ${var.notify_secret}

    yasa_upkeep:
      name: yasa weekly upkeep
      max_concurrent_runs: 1
      schedule:
        quartz_cron_expression: "0 35 2 ? * SUN"
        timezone_id: UTC
      environments: *environments
      tasks:
        - task_key: compact
          environment_key: yasa
          timeout_seconds: 7200
          # It exits with 75 while a run holds the output.
          max_retries: 4
          min_retry_interval_millis: 1020000
          email_notifications: *mail
          notification_settings: *for_good
          python_wheel_task:
            package_name: yasa_spark
            entry_point: yasa
            parameters:
              - compact
              - --schema
              - ${var.schema}

targets:
  default:
    default: true
