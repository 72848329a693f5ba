# `python3 scripts/tasks.py site` builds this. Paths start from the project's folder, as the hooks
# arrange, so that a link works alike in the site and in the plain Markdown.
site_name: lcusim
site_description: Hamiltonian simulation by linear combinations of unitaries, under device noise
hooks: [scripts/site_hooks.py]
use_directory_urls: false
extra_css: [docs/site.css]

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: deep orange}
  features: [navigation.footer, content.code.copy, search.highlight]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {returns_multiple_items: false}
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: true
            show_source: false

markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - lcusim: README.md
      - How it works: docs/concepts.md
      - Tutorial: docs/tutorial.md
      - Experiments and notebooks: experiments/README.md
  - Inputs:
      - docs/hamiltonians.md
      - docs/molecules.md
      - docs/couplings.md
      - docs/formulas.md
  - Studies:
      - docs/studies.md
      - docs/statistics.md
      - docs/mitigation.md
      - docs/hardware.md
      - docs/clusters.md
  - Circuits and noise:
      - docs/compiler.md
      - docs/noise.md
      - docs/simulators.md
      - docs/wide.md
  - The paper:
      - docs/method.md
      - docs/delta.md
      - docs/planning.md
      - docs/comparison.md
  - Reference:
      - docs/columns.md
      - docs/formats.md
      - docs/storage.md
      - data/README.md
      - docs/benchmarks.md
  - Python and commands: []  # The hooks fill this in from the docstrings.
  - Contributing:
      - docs/architecture.md
      - docs/internals.md
