site_name: xwave
site_description: Design wavelet filter banks and run them, fast, on any array.
strict: true
use_directory_urls: false # so that the site also opens from a folder
theme:
  name: readthedocs
  highlightjs: false # it would come from another site
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
hooks: [scripts/site_pages.py]
markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # A docstring lists only the arguments that need words, and some share a line.
            docstring_options: { warnings: false }
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            members_order: source
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - Start: index.md
  - Guide:
      - transforms.md
      - denoising.md
      - time-series.md
      - time-frequency.md
      - networks.md
      - other-banks.md
      - design.md
      - files.md
      - from-pywavelets.md
  - Running it:
      - backends.md
      - gpu.md
      - platforms.md
      - scaling.md
      - performance.md
  - Reference:
      - Overview: api.md
      - reference/xwave.md
      - reference/design.md
      - reference/properties.md
      - reference/timefreq.md
      - reference/nn.md
      - reference/multirate.md
      - reference/plot.md
  - Project:
      - changelog.md
      - architecture.md
