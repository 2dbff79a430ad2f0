"""What each score in a table means, and what a good value is."""

MEANINGS = {
    "mae": "MAE is the average miss, in the run's units.",
    "mape": "MAPE is the average miss, as a percentage of the run.",
    "log_mape": "Log-scale MAPE is the average miss in the log of the run, as a percentage of it.",
    "log_skill": "Skill is 1 for perfect forecasts, and 0 for always forecasting the average log run.",
    "coverage": "Covered is how often the interval held the run; it should be near the interval's level.",
    "pooled_coverage": "Covered is how often the interval held the run, over all stocks.",
    "median_mase": "MASE is the average miss over that of last year's run; below 1 is better.",
    "pooled_mpe": "MPE is the average error with its sign; above zero, forecasts were too high.",
    "mean_rank_mae": "Mean MAE rank is the model's average place among the models, by average miss.",
    "first_rmse": "First by RMSE is the share of stocks where it had the least squared error.",
    "mae_ratio": "MAE ratio is this model's average miss over the other's; below 1 is better.",
    "gcv": "GCV estimates the squared error in a new year; lower is better.",
    "aic": "AIC weighs fit against complexity; lower is better.",
    "aicc": "AICc weighs fit against complexity; lower is better.",
    "delta_aicc": "ΔAICc is the gap to the best comparable model; under 2 is a near tie.",
    "edf": "edf is the number of parameters in effect; a smooth with 1 is a straight line.",
    "adjusted_r2": "Adjusted R² is the share of the variation that the fit explains.",
    "durbin_watson": "Durbin–Watson is near 2 if one year's residual says nothing of the next.",
    "p_value": "p is the chance of so strong a result if the term had no effect.",
}
