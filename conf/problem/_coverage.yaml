# Wang, Xu, Sun and Yang (2017).
criterion: coverage
runs: 100
