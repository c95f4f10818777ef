site_name: qga
site_dir: build/manual
# Links name their files, so the built pages open without a server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

# No web fonts and no `repo_url`: with either, a page would ask an outside host for something.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/public_api.py]
            # A class shows only the members that its page lists.
            filters: ["!.*"]
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
            docstring_section_style: list
            line_length: 88
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_overloads: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - How to:
      - guides/synthesis.md
      - guides/problem.md
      - guides/resuming.md
      - guides/codesign.md
      - guides/simulating.md
      - guides/pulse-program.md
      - guides/gate-pulse.md
      - guides/calibration.md
      - guides/protocol.md
      - guides/reports.md
      - guides/cluster.md
  - How it works:
      - how-it-works/overview.md
      - how-it-works/search.md
      - how-it-works/physics.md
      - how-it-works/codesign.md
  - Reference:
      - reference/command-line.md
      - reference/targets.md
      - reference/problems.md
      - reference/gates.md
      - reference/devices.md
      - reference/openqasm.md
      - reference/pulses.md
      - reference/protocols.md
      - reference/formats.md
      - reference/limits.md
      - reference/benchmarks.md
      - Python API:
          - reference/api/search.md
          - reference/api/circuits.md
          - reference/api/physics.md
          - reference/api/pulse.md
          - reference/api/protocols.md
  - contributing.md
