#p hf/cc-pvdz

water

0 1
O
X 1 1.0
H 1 r 2 half
H 1 r 2 half 3 -d

r 0.957775595
half 52.23991941
d 180.

