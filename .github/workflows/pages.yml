name: Pages

on:
  push:
    branches: [main]
  workflow_dispatch:

concurrency:
  group: pages

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: write # for the launch branch
    env:
      HWLP_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
      HWLP_REVISION: ${{ github.sha }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make book
      - name: Open every page
        run: HWLP_REQUIRE_BROWSER=1 .venv/bin/pytest -m browser tests/site
      - name: Replace the launch branch
        # One commit with no parent, so that executed notebooks never pile up in the history.
        run: |
          export GIT_INDEX_FILE="$RUNNER_TEMP/launch-index"
          git --work-tree=_build/launch add --force .
          commit=$(git -c user.name="Pages workflow" -c user.email= \
            commit-tree -m "Notebooks built from $HWLP_REVISION" "$(git write-tree)")
          git push --force origin "$commit:refs/heads/launch"
      - uses: actions/upload-pages-artifact@v3
        with:
          path: _build/html

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v4
