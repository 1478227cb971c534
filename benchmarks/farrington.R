# Noufaily's thresholds for the last 52 weeks of each column of counts, from 4 years back. Prints the seconds spent after reading.
# Arguments: counts.csv, with no header, and the file to write.
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
counts <- as.matrix(read.csv(arguments[1], header = FALSE))
settings <- list(
  range = nrow(counts) - 51:0, b = 4, w = 3, noPeriods = 10, pastWeeksNotIncluded = 26, weightsThreshold = 2.58,
  pThresholdTrend = 1, thresholdMethod = "nbPlugin", alpha = 0.05
)

seconds <- system.time(found <- farringtonFlexible(sts(counts, frequency = 52), settings))[["elapsed"]]

thresholds <- data.frame(area = rep(seq_len(ncol(counts)) - 1, each = 52), season = 1:52, estimate = c(upperbound(found)))
write.csv(na.omit(thresholds), arguments[2], row.names = FALSE)
cat(seconds)
