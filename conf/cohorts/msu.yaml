# Adolescents with schizophrenia and controls, Moscow State University.
dataset: msu_schizophrenia
