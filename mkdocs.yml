site_name: contact_sls
site_dir: build/manual
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  links:
    not_found: info  # the pages also link to examples, which lie outside the manual
nav:
  - index.md
  - tutorial.md
  - scenarios.md
  - cli.md
  - ros.md
  - hardware.md
  - calibration.md
  - certificate.md
  - physics.md
  - sequences.md
  - extending.md
  - studies.md
  - files.md
  - method.md
  - architecture.md
  - benchmarks.md
  - api.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            members_order: source
            filters: ["!^_"]
            docstring_options:
              warn_unknown_params: false  # a class's docstring has its constructor's arguments
              warn_missing_types: false
