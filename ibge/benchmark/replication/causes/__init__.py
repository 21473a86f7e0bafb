"""An experiment for each difference from the paper whose cause needs one. None of them decides a claim."""
