# From the root of the checkout: conda env create -f environment.yml
name: uflsc
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - glpk
  - pip
  - pip:
      - -e .[roads]
