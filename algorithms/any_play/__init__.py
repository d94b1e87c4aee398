"""Any-Play (Lucas and Allen, 2022), and the Q-learners that it augments and is compared with."""
