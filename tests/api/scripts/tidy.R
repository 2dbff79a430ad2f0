suppressPackageStartupMessages({
  library(dplyr)
  library(readr)
})

d <- read_csv("creek.csv", show_col_types = FALSE) %>%
  arrange(year) %>%
  mutate(sst_z = as.numeric(scale(sst)), last_run = lag(adults))

fit <- d %>%
  filter(!is.na(adults)) %>%
  lm(log(adults) ~ log(smolts) + sst_z + log(last_run), data = .)

forecast <- d %>%
  slice_tail(n = 1) %>%
  predict(fit, newdata = ., interval = "prediction", level = 0.9) %>%
  exp() %>%
  as_tibble()
write_csv(forecast, "creek forecast.csv")
