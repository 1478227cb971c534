# Writes farrington.csv: seeded synthetic weekly counts, with Noufaily's thresholds for their last 20 weeks from
# surveillance 1.26.1. Run it in this folder.
suppressMessages(library(surveillance))
# glm would stop at six digits.
exact_control <- glm.control
formals(exact_control)$epsilon <- 1e-13
assignInNamespace("glm.control", exact_control, "stats")
set.seed(1996)
weeks <- seq(as.Date("2014-08-04"), as.Date("2021-02-22"), by = "week")
time <- seq_along(weeks)
seasonal <- exp(0.5 * cos(2 * pi * time / 52.18))
outbreaks <- 1 + 3 * (time %in% c(120:124, 230:232, 335:338))
counts <- cbind(
  outbreaks = rnbinom(length(time), mu = 30 * seasonal * outbreaks, size = 20),
  sparse = rpois(length(time), 1.2 * seasonal),
  steep = rpois(length(time), 3 * exp(time / 50)),
  gaps = replace(rpois(length(time), 200 * seasonal), c(100:110, 275, 283), NA)
)
range <- length(time) - 19:0
settings <- list(
  range = range, b = 5, w = 3, noPeriods = 10, pastWeeksNotIncluded = 26, weightsThreshold = 2.58, pThresholdTrend = 1,
  thresholdMethod = "nbPlugin", alpha = 0.05
)

table <- data.frame(series = rep(colnames(counts), each = length(time)), day = weeks, cases = c(counts))
for (way in c("dated", "numbered")) {
  series <- if (way == "dated") sts(counts, epoch = weeks, frequency = 52) else sts(counts, frequency = 52)
  found <- farringtonFlexible(series, settings)
  answers <- list(
    threshold = upperbound(found), alarm = alarms(found), expected = signif(control(found)$expected, 10), trend = control(found)$trend
  )
  for (name in names(answers)) {
    table[rep(time %in% range, ncol(counts)), paste(way, name, sep = "_")] <- as.numeric(answers[[name]])
  }
}
write.csv(table, "farrington.csv", row.names = FALSE, na = "", quote = FALSE)
