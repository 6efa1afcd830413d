# Dagster's list of code locations. RAILATTEST_WORKSPACE names the folder of contracts.
load_from:
  - python_module:
      module_name: pipeline.assets.definitions
      attribute: defs
      location_name: railattest
