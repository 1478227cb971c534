# Writes registry.json: a synthetic cancer registry, and the period estimates, conditional estimates, person-time and
# incidence ratios that survival, popEpi and Epi make of it. Run in this folder: Rscript registry.R
suppressMessages({
  library(survival)
  library(Epi)
  library(popEpi)
  library(data.table)
})
set.seed(20080101)

# Whole days, so that ties are exact.
n <- 600
diagnosed <- as.Date("2002-01-01") + sample(0:4380, n, TRUE)
death <- diagnosed + 1 + rgeom(n, 1 / 2200)
patients <- data.frame(
  diagnosed, last_seen = pmin(death, as.Date("2014-06-30")), event = as.integer(death <= as.Date("2014-06-30")),
  age = round(runif(n, 45, 88), 2), sex = sample(c("male", "female"), n, TRUE)
)
days <- function(date) as.numeric(date - diagnosed)
window <- transform(
  patients, entry = pmax(0, days(as.Date("2008-01-01"))), exit = days(pmin(last_seen, as.Date("2013-01-01"))),
  event = event * (last_seen <= as.Date("2013-01-01"))
)
window <- window[window$exit > window$entry, ]

curve <- function(name, fit) with(summary(fit, times = 365.25 * 2:5), data.frame(
  name, time = time / 365.25, estimate = surv, se = std.err, ci_lower = lower, ci_upper = upper
))
# start.time keeps an event at that very time, so it is set between two days.
curves <- rbind(
  curve("period", survfit(Surv(entry, exit, event) ~ 1, window, conf.type = "log-log")),
  curve("given", survfit(Surv(days(last_seen), event) ~ 1, patients, conf.type = "log-log", start.time = 365.25)),
  curve("both", survfit(Surv(entry, exit, event) ~ 1, window, conf.type = "log-log", start.time = 365.25))
)

# The life table is the formula of tests/survival/cohorts.py.
rates <- expand.grid(age = 0:109, per = 2000:2019, sex = c("male", "female"), stringsAsFactors = FALSE)
rates$haz <- with(rates, 5e-5 * exp(0.09 * age - 0.02 * (per - 2000)) * ifelse(sex == "male", 1.3, 0.8))
patients$year <- round(get.yrs(diagnosed, "actual"), 6)
patients$duration <- round(days(patients$last_seen) / 365.25, 6)
lexis <- with(patients, Lexis(
  entry = list(fot = 0 * age, per = year, age = age), duration = duration, entry.status = 0L, exit.status = event, notes = FALSE
))
lexis$sex <- patients$sex
net <- function(method) survtab(
  Surv(fot, lex.Xst) ~ 1, lexis, breaks = list(fot = seq(0, 5, 1 / 360), per = c(2008, 2013)),
  pophaz = rates, relsurv.method = method
)[360 * 1:5]
ederer <- net("e2")
relative <- data.frame(time = 1:5, ederer_2 = ederer$r.e2, ederer_2_se = ederer$SE.r.e2, pohar_perme = net("pp")$r.pp)

split <- splitMulti(lexis, fot = c(0, 1, 5, Inf), per = 2000:2015, age = 0:110)
cells <- as.data.table(split)[
  , list(events = sum(lex.Xst), person_time = sum(lex.dur)),
  by = list(sex, age = floor(age + 1e-9), per = floor(per + 1e-9), follow_up = c(0, 1, 5)[findInterval(fot + 1e-9, c(0, 1, 5))])
]
ratios <- sir(
  coh.data = cells, coh.obs = "events", coh.pyrs = "person_time", ref.data = as.data.table(rates), ref.rate = "haz",
  adjust = c("age", "per", "sex"), print = "follow_up", conf.type = "univariate"
)

packages <- c("survival", "popEpi", "Epi")
jsonlite::write_json(
  list(
    versions = sapply(packages, function(name) format(packageVersion(name)), simplify = FALSE),
    patients = patients, curves = curves, relative = relative,
    ratios = as.data.frame(ratios)[c("follow_up", "observed", "expected", "pyrs", "sir", "sir.lo", "sir.hi")]
  ),
  "registry.json", dataframe = "columns", digits = NA, na = "null", pretty = TRUE
)
