site_name: jufdm
docs_dir: ..
site_dir: ../../build/manual
exclude_docs: site/
# So that the site opens from a folder, with no server.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
hooks: [hooks.py]
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            preload_modules: [jufdm]
            extensions: [docstrings.py]
            docstring_section_style: list
            docstring_options: { warnings: false }
            separate_signature: true
            show_source: false
            show_bases: false
            show_root_toc_entry: false
nav:
  - index.md
  - Start here:
      - From files to a figure: tutorial-files.md
      - From an equation to a gradient: tutorial-gradient.md
      - Which experiment and model: experiments.md
      - easyfrap-prism.md
  - Your data:
      - The page: app.md
      - Tables: input-files.md
      - movies.md
      - events.md
      - condensates.md
      - half-times.md
      - groups.md
      - Profiles, geometries and models: models.md
      - networks.md
      - Results: results.md
      - Warnings: warnings.md
      - limits.md
  - In Python:
      - fitting.md
      - inference.md
      - movie-models.md
      - sensitivity.md
      - solver.md
      - method.md
      - api.md
      - api-fitting.md
      - api-jufdm.md
  - The project:
      - benchmarks.md
      - paper.md
      - architecture.md
      - extending.md
