\ Greedy for knapsack, with the optimum scaled to 1: keep the better of the densest
\ prefix that fits and the first item that does not.
Minimize
 earned: z
Subject To
 relaxation: prefix + item >= 1
 take_prefix: z - prefix >= 0
 take_item: z - item >= 0
End
