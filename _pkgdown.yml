destination: site
template:
  bootstrap: 5

reference:
  - title: Start here
    contents: [curefit-package]
  - title: Fit a model
    contents: [cure_followup, cure_fit, cure_control, cure_knots, cure_bhazard, update.cure_fit]
  - title: Make a model more flexible
    contents: [curefit-smooths, tvc, cure_dist]
  - title: Read a fit
    contents: [summary.cure_fit, cure_fit-methods, logLik.cure_estimate, vcov.cure_fit, confint.cure_fit, curefit-intervals, profile.cure_fit, ranef.cure_fit]
  - title: Choose and check a model
    contents: [cure_compare, anova.cure_fit, drop1.cure_fit, cure_test, residuals.cure_estimate, plot.cure_estimate, plot.cure_test, curefit-accuracy]
  - title: Predict and extrapolate
    contents: [curefit-estimates, predict.cure_estimate, cure_average, cure_forecast, cure_boot, cure_draws, cure_scenario]
  - title: Several events
    contents: [curefit-causes, cure_states]
  - title: When the data can't answer alone
    contents: [curefit-priors, cure_bayes, cure_bayes-methods, plot.cure_bayes, cure_path, cure_path-methods, plot.cure_path]
  - title: Plan and simulate
    contents: [cure_model, cure_power, simulate.cure_estimate, cure_study, summary.cure_study, plot.cure_study, dcompois]
  - title: Work with other packages
    contents: [cure_export, curefit-broom, curefit-tables, curefit-emmeans, curefit-marginaleffects, curefit-tidymodels, curefit-inference]
  - title: Data and limits
    contents: [breast, curefit-designs, curefit-limits]

articles:
  - title: Using curefit
    navbar: ~
    contents: [curefit, appraisal, events, registry, subjects, validation, priors, migrating, simulation, custom]
  - title: Worked analyses
    navbar: Worked analyses
    contents: [e1690, destructive, breast]
  - title: Background
    navbar: Background
    contents: [methods, papers]

news:
  cran_dates: false
