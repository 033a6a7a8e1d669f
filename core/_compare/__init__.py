"""Several solvers on one problem."""
