# submitit's Slurm launcher, with limits that suit a study: its own time limit is one hour.
defaults:
  - submitit_slurm

timeout_min: 720
cpus_per_task: ${jobs}
mem_gb: 16
