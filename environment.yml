# From this folder:  conda env create -f environment.yml && conda activate hemt
name: hemt
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real_*
  - petsc4py
  - slepc4py
  - mpich
  - c-compiler
  - matplotlib-base>=3.8.4
  - numpy>=2
  - pint>=0.24.4
  - pydantic>=2.7
  - python-calamine>=0.4
  - pyvista>=0.45
  - scikit-rf>=1.3
  - scipy>=1.16
  - threadpoolctl>=3.5
  - pip
  - pip:
      - chardet>=7.7  # conda-forge's can be older
      - .
