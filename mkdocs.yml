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
  - How-to guides:
      - how-to/install.md
      - how-to/bring-up.md
      - how-to/extend.md
  - Reference:
      - reference/scenarios.md
      - reference/cli.md
      - reference/ros.md
      - reference/certificate.md
      - reference/models.md
      - reference/calibration.md
      - reference/studies.md
      - reference/files.md
      - reference/api.md
  - Explanation:
      - method.md
      - sequences.md
  - benchmarks.md
  - architecture.md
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
