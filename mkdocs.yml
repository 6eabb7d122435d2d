site_name: mmwave-gym
theme: readthedocs
use_directory_urls: false  # so the site also opens from a folder
exclude_docs: /*.py
extra_css: [site.css]
hooks: [docs/site_hooks.py]
not_in_nav: /examples/
validation:
  omitted_files: warn
  anchors: warn

nav:
  - index.md
  - tutorial.md
  - Environments: [cell-env.md, traffic-env.md, delivery-env.md, flows-env.md, xr-env.md, multi-agent.md]
  - How to: [training.md, evaluation.md, suites.md, files.md, own-problem.md]
  - Results: [xr-results.md, flows-results.md, open-results.md, standard-results.md, relaying.md, speed.md]
  - Evidence: [evidence.md, reproduction.md]
  - Reference: [model.md, policies.md, api.md, code-map.md, changelog.md]

markdown_extensions:
  - toc: { toc_depth: 3 }

plugins:
  - search
