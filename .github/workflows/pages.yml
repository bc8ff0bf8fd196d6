# Builds the site and publishes it on GitHub Pages. It has not been run. See docs/publishing.md.
name: Publish the site

on:
  workflow_dispatch:
    inputs:
      solutions:
        description: Include the worked answers
        type: boolean
        default: false

permissions:
  contents: read
  pages: write
  id-token: write

concurrency: pages

jobs:
  publish:
    runs-on: ubuntu-latest
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python run.py book --live --out build/book ${{ inputs.solutions && '--with-solutions' || '' }}
      - uses: actions/upload-pages-artifact@v4
        with:
          path: build/book
      - id: deploy
        uses: actions/deploy-pages@v4
