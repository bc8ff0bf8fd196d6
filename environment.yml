# For conda users: `conda env create -f environment.yml` in this folder, then `conda activate dsie-teach`.
# A test keeps this list in step with pyproject.toml. It has not been solved with conda.
name: dsie-teach
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=1.26
  - scipy>=1.12
  - matplotlib>=3.8
  - pillow>=10.1
  - ipywidgets>=8.1
  - jupyterlab>=4.2,<5
  - jupytext>=1.17
  - nbval>=0.11,<0.12
  - nbclient>=0.10
  - jupyter_core>=5.7.2
  - psutil>=5.9.8
  - tqdm>=4.66
  - python-dateutil>=2.8.2
  - pyyaml>=6
  - markdown-it-py>=3
  - mdit-py-plugins>=0.4
  - latex2mathml>=3.77
  - pip
  - pip:
      - text2qti>=0.8,<0.9
      - -e .
