library(readxl)
forecast_year <- 2024

runs <- as.data.frame(read_excel("D:\\Fish\\data\\creek.xlsx", sheet = "Runs", skip = 2))
counts <- quasipoisson(link = "log")
fit <- glm(adults ~ sst + I(sst^2), offset = log(smolts), family = counts,
           data = runs[runs$year < forecast_year, ])
forecast <- predict(fit, runs[runs$year == forecast_year, ], type = "response")
print(forecast)
