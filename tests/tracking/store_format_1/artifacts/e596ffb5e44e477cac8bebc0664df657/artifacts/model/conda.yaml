channels:
- conda-forge
dependencies:
- python=3.11.7
- pip<=23.2.1
- pip:
  - mlflow==3.18.2
  - scikit-learn==1.9.1
  - skops==0.16.0
  - numpy==2.4.6
name: mlflow-env
