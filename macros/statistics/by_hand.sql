-- Sums done by hand, as scalar macros. NULL or NaN gives NULL, as does 0 over 0. A value out of range is an error.

-- A number from 0 to `most`, as a DOUBLE.
CREATE OR REPLACE MACRO _epi_within(value, argument, most := 'Infinity'::DOUBLE) AS
    invoke(lambda _value: CASE
        WHEN isnan(_value) THEN NULL
        WHEN _value < 0 THEN error(concat(argument, ' cannot be negative, and is ', _epi_shown(_value), '.'))
        WHEN _value > most THEN error(concat(
            argument, ' must lie from 0 to 1, not ', _epi_shown(_value), '. Divide a percentage by 100.'
        ))
        ELSE _value
    END, value::DOUBLE);

CREATE OR REPLACE MACRO _epi_defined(value) AS
    nullif(value, 'NaN'::DOUBLE);

-- numerator / denominator, times `per`. NULL when the denominator is 0.
CREATE OR REPLACE MACRO epi_ratio(numerator, denominator, per := 1) AS
    _epi_defined(per::DOUBLE * numerator::DOUBLE / nullif(denominator::DOUBLE, 0));

-- The odds of a risk: risk / (1 - risk).
CREATE OR REPLACE MACRO epi_odds_from_risk(risk) AS
    invoke(lambda _risk: _risk / (1 - _risk), _epi_within(risk, 'risk', 1));

-- The risk of given odds: odds / (1 + odds).
CREATE OR REPLACE MACRO epi_risk_from_odds(odds) AS
    1 / (1 + 1 / _epi_within(odds, 'odds'));

-- The risk over a duration at a constant rate: 1 - exp(-rate * duration).
CREATE OR REPLACE MACRO epi_risk_from_rate(rate, duration := 1) AS
    _epi_defined(2 / (1 + 1 / tanh(_epi_within(rate, 'rate') * _epi_within(duration, 'duration') / 2)));

-- Prevalence in a steady state, where its odds are the incidence rate times the mean duration.
-- With `approximate`, the prevalence itself is that product, which holds for a rare disease.
CREATE OR REPLACE MACRO epi_prevalence_from_incidence(incidence, duration, approximate := false) AS
    _epi_defined(invoke(
        lambda _odds, _approximate: CASE WHEN _approximate THEN _odds ELSE 1 / (1 + 1 / _odds) END,
        _epi_within(incidence, 'incidence') * _epi_within(duration, 'duration'), approximate
    ));

-- The incidence rate times the mean duration.
CREATE OR REPLACE MACRO _epi_steady_product(prevalence, approximate) AS
    invoke(
        lambda _prevalence, _approximate: _prevalence / CASE WHEN _approximate THEN 1 ELSE 1 - _prevalence END,
        _epi_within(prevalence, 'prevalence', 1), approximate
    );

-- The incidence rate in a steady state: the odds of the prevalence over the mean duration.
CREATE OR REPLACE MACRO epi_incidence_from_prevalence(prevalence, duration, approximate := false) AS
    epi_ratio(_epi_steady_product(prevalence, approximate), _epi_within(duration, 'duration'));

-- The mean duration in a steady state: the odds of the prevalence over the incidence rate.
CREATE OR REPLACE MACRO epi_duration_from_prevalence(prevalence, incidence, approximate := false) AS
    epi_ratio(_epi_steady_product(prevalence, approximate), _epi_within(incidence, 'incidence'));

-- The attributable fraction among the exposed: (RR - 1) / RR.
CREATE OR REPLACE MACRO epi_af_exposed(relative_risk) AS
    1 - 1 / _epi_within(relative_risk, 'relative_risk');

-- Levin's population attributable fraction, from the share p of the population exposed: p (RR - 1) / (1 + p (RR - 1)).
CREATE OR REPLACE MACRO epi_af_levin(share, relative_risk) AS
    _epi_defined(1 - 1 / (1 + _epi_within(share, 'share', 1) * (_epi_within(relative_risk, 'relative_risk') - 1)));

-- Miettinen's population attributable fraction, from the share p of the cases exposed: p (RR - 1) / RR.
CREATE OR REPLACE MACRO epi_af_miettinen(share, relative_risk) AS
    _epi_defined(_epi_within(share, 'share', 1) * epi_af_exposed(relative_risk));

-- Vaccine efficacy: 1 less the ratio of two risks or rates. With one argument, that is the ratio.
CREATE OR REPLACE MACRO epi_vaccine_efficacy(vaccinated, unvaccinated := 1) AS
    1 - epi_ratio(_epi_within(vaccinated, 'vaccinated'), _epi_within(unvaccinated, 'unvaccinated'));
