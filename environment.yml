# conda env create -f environment.yml, from this folder
name: rdmft-lab
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - bokeh>=3.9
  - h5py>=3.11
  - holoviews>=1.23,<1.24
  - jupyterlab>=4.2
  - loky>=3.4
  - matplotlib>=3.8.4
  - numpy>=2.0
  - pandas>=2.2.2
  - panel>=1.9
  - param>=2.3
  - platformdirs>=4
  - psutil>=5.9
  - scikit-image>=0.23.2
  - scipy>=1.13.1
  - threadpoolctl>=3.5
  - pip
  - pip:
      - fides>=0.8
      - geometric>=1.1
      - optuna>=5.1
      - panel-material-ui>=0.16
      - pyscf>=2.15
      - -e .
