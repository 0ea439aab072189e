site_name: qmfdesign
theme: { name: readthedocs, highlightjs: false, navigation_depth: 3 }
exclude_docs: "*.py*"
hooks: [docs/hooks.py]
markdown_extensions: [tables, fenced_code, { toc: { permalink: true } }]

# With --strict, a page that is missing from the nav, or a link to nothing, fails the build.
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            # Arguments may share a description ("low, high: ..."), which mkdocstrings takes for one unknown name.
            # tests/test_docstrings.py checks the names instead.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            extensions: [docs/exports.py]
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_source: false

nav:
  - index.md
  - Guide:
      - guide/install.md
      - guide/improve.md
      - guide/keep.md
      - guide/specification.md
      - guide/families.md
      - guide/cosine.md
      - guide/dft.md
      - guide/codecs.md
      - guide/low-delay.md
      - guide/orthogonal.md
      - guide/allpass.md
      - guide/lifting.md
      - guide/multiplierless.md
      - guide/sweep.md
      - guide/plot.md
      - guide/simulate.md
      - guide/export.md
      - guide/c.md
      - guide/hardware.md
      - guide/python.md
      - guide/signals.md
      - guide/cluster.md
      - guide/reproduce.md
  - Guide to optim:
      - guide/optim/minimize.md
      - guide/optim/scipy.md
      - guide/optim/default.md
      - guide/optim/combinatorial.md
      - guide/optim/sparse.md
      - guide/optim/sqp.md
      - guide/optim/lagrangian.md
      - guide/optim/discrete.md
      - guide/optim/powers.md
      - guide/optim/extension.md
      - guide/optim/command.md
      - guide/optim/bench.md
      - guide/optim/sat.md
      - guide/optim/sat-methods.md
  - Reference:
      - reference/commands.md
      - reference/metrics.md
      - reference/files.md
      - reference/catalogue.md
      - reference/problems.md
  - Python API:
      - reference/api/qmfdesign.md
      - reference/api/qmfdesign.csd.md
      - reference/api/optim.md
      - reference/api/optim.sat.md
      - reference/api/optim.benchmarks.md
      - reference/api/optim.extension.md
  - Results:
      - designs/README.md
      - results/papers.md
      - results/real-taps.md
      - results/multiplierless.md
      - results/specification.md
      - results/cosine.md
      - results/dft.md
      - results/keep.md
      - results/families.md
      - results/lifting.md
      - results/hardware.md
      - results/embedded.md
      - results/performance.md
      - results/optim-default.md
      - results/optim-lagrangian.md
      - results/optim-weights.md
      - results/optim-discrete.md
      - results/sat.md
  - architecture.md
