# Zensical reads this; docs/tools/site.py adds the pages under reference/.
site_name: unspin
site_description: Invert NMR relaxation, diffusion and low-field MRI signals
use_directory_urls: false

theme:
  font: false  # The theme's own fonts would come from the network.
  features: [navigation.sections, navigation.footer, search.highlight]

extra_css: [site.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # As GitHub's.

validation:
  invalid_links: true
  invalid_link_anchors: true

nav:
  - Start:
      - index.md
      - introduction.md
      - first-inversion.md
      - view.md
      - glossary.md
  - Tutorials:
      - tutorials/rock.md
      - tutorials/map.md
      - tutorials/spectrum.md
      - tutorials/maps.md
      - tutorials/myelin.md
      - tutorials/image.md
      - tutorials/solver.md
      - preconditioning.md
  - Data:
      - formats.md
      - steps.md
      - instrument.md
      - spectra.md
      - batch.md
      - mri.md
  - Results:
      - warnings.md
      - trust.md
      - analysis.md
      - studies.md
      - rock.md
  - Methods:
      - weights.md
      - solvers.md
      - uniform-penalty.md
      - models.md
      - newton.md
      - compare.md
  - Programming:
      - python.md
      - pipelines.md
      - plugins.md
      - storage.md
  - Reference:
      - cli.md
      - reference/commands.md
      - reference/options.md
      - reference/unspin.md
      - reference/unspin.operators.md
      - reference/unspin.sdk.md
      - reference/unspin.numerics.md
      - reference/unspin.testing.md
  - About:
      - benchmarks.md
      - papers.md
      - references.md
      - architecture.md
