"""How good the roundings are: the experiments behind docs/study.md, and the page itself."""
