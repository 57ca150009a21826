# Students with high or low obsessive-compulsive scores, PRED+CT d008.
dataset: ocd_flankers
