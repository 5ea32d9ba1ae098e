# conda env create -f environment.yml, from this folder
name: rdmft-lab
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9
  - cloudpickle>=3
  - h5py>=3.11
  - ipython>=8
  - jupyterlab>=4.2
  - loky>=3.4
  - markdown-it-py>=3
  - matplotlib>=3.8.4
  - mdit-py-plugins>=0.4
  - numpy>=2.0
  - pandas>=2.2.2
  - pillow>=10
  - platformdirs>=4
  - psutil>=5.9
  - pylatexenc>=2.10
  - scikit-image>=0.23.2
  - scipy>=1.13.1
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      # The plotting stack comes from one source, or pip would replace conda's copies.
      - bokeh>=3.9,<3.10
      - fides>=0.8
      - geometric>=1.1
      - holoviews>=1.23,<1.24
      - latex2mathml>=3.77
      - optuna>=5.1,<6
      - panel>=1.9,<1.10
      - panel-material-ui>=0.16,<0.17
      - param>=2.3
      - pyscf>=2.15,<3
      - -e .
