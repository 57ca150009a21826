# Students with high or low Beck depression scores at rest, OpenNeuro ds003478. Few are patients.
dataset: bids
task: [Rest]
label_column: BDI
threshold: 13 # No score lies between 7 and 13.
where: {run: "01"} # The author has not checked the second run.
