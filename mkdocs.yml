# The manual: `make docs` builds it into site/.
site_name: uflsc-pyomo
site_description: Facility location with service installation costs

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The site is read from a folder, with no network: links name files, and no font is fetched.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]
extra_css: [style.css]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

hooks: [docs/hooks.py]
exclude_docs: |
  /hooks.py
  __pycache__/

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Getting started:
      - Install: getting-started/install.md
      - For a planner: getting-started/planner.md
      - For a modeller: getting-started/modeller.md
      - For a researcher: getting-started/researcher.md
      - A tour in a notebook: tour.md # made from tour.ipynb by hooks.py
  - How to:
      - Use your own files: how-to/own-files.md
      - Measure distances by road: how-to/roads.md
      - Choose the number of sites: how-to/number-of-sites.md
      - Give sites capacities: how-to/capacities.md
      - Try many values of a setting: how-to/sweep.md
      - Compare with today's network: how-to/baseline.md
      - Check a result: how-to/check.md
      - Convert between formats: how-to/convert.md
      - Build an instance in Python: how-to/build-an-instance.md
      - Limit the time: how-to/limit-the-time.md
      - Add constraints: how-to/extend-the-model.md
      - Change a model's data: how-to/change-the-data.md
      - Write a rounding: how-to/write-a-rounding.md
      - Run experiments: how-to/experiments.md
      - Use many cores or machines: how-to/parallel.md
  - Reference:
      - Interfaces:
          - Commands and flags: reference/commands.md
          - Help of each command: reference/command-help.md
          - The settings file: reference/settings.md
          - Python: reference/python.md
          - The Pyomo model: reference/model.md
      - Input:
          - Tables: reference/tables.md
          - Roads: reference/roads.md
          - .dat files: reference/dat-files.md
          - Benchmark files: reference/benchmark-files.md
          - Generated instances: reference/families.md
          - Size and memory: reference/limits.md
      - Methods:
          - Solvers: reference/solvers.md
          - Roundings: reference/roundings.md
      - Output:
          - Results: reference/results.md
          - The report: reference/report.md
          - Questions and warnings: reference/warnings.md
  - Mathematics:
      - The problem and its LP: mathematics/problem.md
      - Prices and lower bounds: mathematics/prices.md
      - The rounding of Xu and Zhang: mathematics/algorithm.md
      - The published factor: mathematics/factor.md
      - A rounding with a proof: mathematics/iterative.md
      - The built-in solver: mathematics/builtin.md
      - The reduced model: mathematics/reduced-model.md
      - The rounding two-scale: mathematics/two-scale.md
  - Measurements:
      - Speed: speed.md
      - How good the roundings are: study.md
  - Contributing: contributing.md
