# Healthy Brain Network, release 1, OpenNeuro ds005505. It has no diagnosis: add target=p_factor or target=age.
dataset: bids
task: [RestingState]
montage: GSN-HydroCel-129
