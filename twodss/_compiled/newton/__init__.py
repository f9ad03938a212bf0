"""One Newton loop for every penalised likelihood other than least squares.

With K linear predictors per row, and the columns xⱼ at length 1, it minimises

    loss(offset + Σ xⱼbⱼᵀ) + Σ weightⱼ·‖bⱼ‖ + ½ Σ ridgeⱼ·‖bⱼ‖²

over vectors bⱼ of K coefficients. For K = 1 that is the Lasso or the elastic net; for more, a
feature is in or out of all K at once. The intercept and the covariates are columns of weight 0.

It is a proximal Newton method on a working set, as in glmnet (Friedman, Hastie and Tibshirani,
2010). `loop` screens the features and keeps a working set. On it `sweep` finds which
coefficients are zero, and `step` solves for the others. They know the loss only as a
`likelihood.Likelihood`.
"""
