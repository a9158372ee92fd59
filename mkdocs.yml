# mkdocs serve shows the manual, and mkdocs build --strict checks it.
# The navigation is that of docs/index.md.
site_name: pkac
site_dir: build/manual
use_directory_urls: false
exclude_docs: /tools/
theme:
  name: readthedocs
  highlightjs: false  # It would come from another host.
  navigation_depth: 2
extra_css: [style.css]
hooks: [docs/tools/hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [docs/tools/docstrings.py]
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            members_order: source
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_toc_entry: true
            show_source: false
