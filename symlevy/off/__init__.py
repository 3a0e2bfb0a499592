"""Off rules: when the output is switched on, and the workload V that is waiting then."""
