site_name: eegplat
site_description: Classify psychiatric disorders from EEG, with scores that hold for new people
strict: true
use_directory_urls: false # the built site also opens from the disk, without a server
exclude_docs: hooks/
hooks: [docs/hooks/examples.py]
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # a page loads nothing from another host
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - admonition
  - pymdownx.superfences
  - pymdownx.highlight:
      pygments_lang_class: true
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks/docstrings.py]
            docstring_options: { warnings: false, returns_multiple_items: false, returns_named_value: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Overview: overview.md
  - Tutorials:
      - A first study: examples/first_study.md
      - Testing in another cohort: examples/several_cohorts.md
      - A symptom score: examples/symptom_score.md
      - MNE objects: examples/mne_objects.md
      - A feature of your own: examples/own_feature.md
      - From a messy folder to a table: walkthrough.md
  - How-to guides:
      - your-data.md
      - notebooks.md
      - several-cohorts.md
      - symptom-scores.md
      - sweeps.md
      - comparing.md
      - reports.md
      - predicting.md
      - tracking.md
      - plugins.md
      - feature-plugins.md
  - Explanations:
      - evaluation.md
      - statistics.md
      - results.md
      - speed.md
      - architecture.md
  - Reference:
      - glossary.md
      - options.md
      - api.md
      - formats.md
      - cohorts.md
      - methods.md
      - methods/preprocessing.md
      - methods/features.md
      - methods/biomarkers.md
      - methods/study-features.md
      - transforms.md
      - methods/selectors.md
      - methods/classifiers.md
      - methods/regressors.md
      - networks.md
      - upgrading.md
  - Contributing: contributing.md
