# `make docs` builds the site into site/. A broken link or an unlisted page fails the build.
site_name: mpisgi
strict: true
use_directory_urls: false  # so that site/index.html opens from the disk

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false  # importing the kernels of another processor would crash
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - Installing: index.md
      - tutorial.md
      - conventions.md
  - Set up a disk:
      - configuration.md
      - disks.md
      - dust.md
      - coagulation.md
      - planets.md
      - linear-theory.md
  - Run it:
      - running.md
      - performance.md
  - Use the results:
      - python.md
      - analysis.md
      - observing.md
      - fitting.md
      - api.md
  - Trust it:
      - method.md
      - validation.md
  - Change it:
      - own-physics.md
      - architecture.md
