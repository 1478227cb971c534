-- Measures of impact, from a ratio or a difference and its limits. Each is a list: estimate, se, lower, upper.

-- The population attributable fraction, by Miettinen's formula from `a` exposed among `cases` cases. Its variance is by
-- the delta method (Greenland 1987), and its limits are on ln(1 - fraction). `se` is that of ln(ratio); the links are
-- those of _epi_mantel_haenszel.
CREATE OR REPLACE MACRO _epi_population_fraction(a, cases, ratio, se, exposed_link, unexposed_link, z) AS
    invoke(
        lambda _fraction, _se: [
            _fraction,
            _se,
            1 - (1 - _fraction) * exp(z * _se / (1 - _fraction)),
            1 - (1 - _fraction) * exp(-z * _se / (1 - _fraction))
        ],
        a / cases * (1 - 1 / ratio),
        a / cases / ratio * sqrt(
            se * se + 2 * (ratio - 1) * (exposed_link / a - (exposed_link - unexposed_link) / cases)
            + pow(ratio - 1, 2) * (1 / a - 1 / cases)
        )
    );

-- The exposed share of a sample of people, as a list like the others, with Wilson's limits or else Wald's.
CREATE OR REPLACE MACRO _epi_exposed_share(exposed, people, level, wald) AS
    invoke(
        lambda _share, _se, _z: [
            _share,
            _se,
            if(wald, _share - _z * _se, _epi_wilson(exposed, people, level, false)),
            if(wald, _share + _z * _se, _epi_wilson(exposed, people, level, true))
        ],
        exposed / people, sqrt(greatest(exposed * (people - exposed), 0) / pow(people, 3)), _epi_z(level)
    );

-- An effect times the exposed share. Their errors are uncorrelated, so the margins add in squares.
CREATE OR REPLACE MACRO _epi_times_share(effect, se, lower, upper, share) AS
    [
        share[1] * effect,
        sqrt(pow(share[1] * se, 2) + pow(effect * share[2], 2)),
        share[1] * effect - sqrt(pow(share[1] * (effect - lower), 2) + pow(effect * (share[if(effect > 0, 3, 4)] - share[1]), 2)),
        share[1] * effect + sqrt(pow(share[1] * (upper - effect), 2) + pow(effect * (share[if(effect > 0, 4, 3)] - share[1]), 2))
    ];

-- The population fraction where a zero cell leaves no variance: Levin's formula, 1 - 1 / (1 + share (ratio - 1)), at the
-- ratio and at each of its limits. With no exposed cases the fraction rests on the share alone, so the error of that is
-- added. `part` is the share of all cases that are in this table.
CREATE OR REPLACE MACRO _epi_levin_figures(part, share, ratio, lower, upper) AS
    list_transform(
        CASE
            WHEN ratio < 1 THEN _epi_times_share(ratio - 1, NULL, lower - 1, upper - 1, share)
            ELSE [share[1] * (ratio - 1), NULL, share[1] * (lower - 1), share[1] * (upper - 1)]
        END,
        lambda _excess: part * (1 - 1 / if(_excess < -1, 0, 1 + _excess))
    );

-- Why the delta-method limits of a population fraction are rough, or NULL. `uncorrected` is the fraction with no correction.
CREATE OR REPLACE MACRO _epi_rough_fraction(fraction, se, uncorrected, a, cases, mostly_cases) AS
    CASE WHEN isfinite(se) THEN 'rough limits: ' || CASE
        WHEN abs(fraction - uncorrected) > se / 3 THEN 'the correction moves the fraction, so set correction to 0'
        WHEN mostly_cases THEN 'nearly all on one side are cases, so choose the difference with measures'
        WHEN a < 10 AND pow(cases * se / (1 - fraction), 2) < 5 THEN 'few cases are exposed, so choose the ratio with measures'
    END END;

-- The number needed to treat or to harm (Altman 1998). Where the difference's limits include 0, its upper limit is infinite.
CREATE OR REPLACE MACRO _epi_nnt_figures(difference, se, lower, upper) AS
    [
        1 / abs(difference),
        se / (difference * difference),
        1 / CASE WHEN difference > 0 THEN upper ELSE -lower END,
        CASE WHEN lower <= 0 AND upper >= 0 THEN 'Infinity' ELSE 1 / least(abs(lower), abs(upper)) END
    ];
