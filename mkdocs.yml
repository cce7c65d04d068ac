site_name: randfield
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: |
  hooks.py
  __pycache__/
hooks:
  - docs/hooks.py
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.tabs, content.code.copy]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, returns_named_value: false }
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            preload_modules: [randfield]
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Manual:
      - conventions.md
      - command_line.md
      - theory.md
      - points.md
      - fabric.md
      - averages.md
      - scattering.md
      - inversion.md
      - splitting.md
      - dispersion.md
      - waves.md
      - formats.md
      - large_runs.md
      - performance.md
  - Gallery: gallery.md
  - Reference:
      - reference/randfield.md
      - reference/effective_media.md
      - reference/solvers.md
  - Contributing: contributing.md
