library(testthat)
library(salmonbridge)

test_check("salmonbridge")
