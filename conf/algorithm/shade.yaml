name: shade
description: Success-history adaptive DE; the population may shrink as it goes
population: 100
bounds: clip
memory: 100
p: 0.2
reduction: false
