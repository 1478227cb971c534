-- What can be said of each series of ranked groups before a line is fitted.

-- A row for each series of the CTE `groups`, which _epi_ranked_groups gave: its size, the `fault` for which it has no index,
-- the `scale_fault` for which it has no line on the scale of `method`, and `remarks` for its note.
-- A group with nobody in it takes no part.
CREATE OR REPLACE MACRO _epi_ranked_series(groups, levels, method, per) AS TABLE
WITH _epi_steps AS (
    SELECT
        *,
        x IS NOT NULL AND people <> 0 AS is_used,
        x - lag(x) OVER (PARTITION BY group_key ORDER BY x) AS step,
        x = min(x) OVER (PARTITION BY group_key) AND x = 0 OR x = max(x) OVER (PARTITION BY group_key) AND min(x) OVER (PARTITION BY group_key) = 1
            AS is_spare
    FROM query_table(groups)
    WHERE _epi_assert(CASE WHEN method = 'logit' AND y > per::DOUBLE * (1 + 1e-12) THEN concat(
        'The method logit is for proportions, but the estimate column holds ', _epi_text(y), ', which is over ', _epi_text(per),
        '. Set per to their multiplier, such as 100.'
    ) END)
),

_epi_summaries AS (
    SELECT
        group_key,
        count(*) FILTER (is_used) AS n_groups,
        count(DISTINCT x) FILTER (is_used) AS n_ranks,
        count(DISTINCT x) AS n_listed,
        sum(people) FILTER (is_used) AS all_people,
        min(y) FILTER (is_used) AS least_y,
        CASE
            WHEN bool_or(y IS NULL) FILTER (is_used) THEN 'a group''s estimate is missing or suppressed'
            WHEN isnan(all_people) THEN 'a group''s denominator is missing'
            WHEN bool_or(isinf(y)) FILTER (is_used) THEN 'a group''s estimate is infinite'
            WHEN n_ranks < 2 THEN 'too few ranks: an index needs 2'
        END AS fault,
        CASE
            WHEN method = 'log' AND least_y <= 0 THEN 'an estimate is not above 0, and has no logarithm: use the method linear'
            WHEN method = 'logit' AND (least_y <= 0 OR max(y) FILTER (is_used) >= per::DOUBLE * (1 - 1e-12)) THEN
                'a proportion is none or all, and has no logit: use the method linear'
        END AS scale_fault,
        bool_or(y_se IS NULL) FILTER (is_used) AS lacks_se,
        sum(people - n_events) FILTER (is_used AND is_binomial) AS n_without,
        -- The multiplier that the counts show, which a standardized proportion shows roughly.
        sum(y * people) FILTER (is_used AND NOT has_stand_in_weight) / nullif(sum(n_events) FILTER (is_used), 0) AS seen_per,
        -- A code for the total, or for unknown, may stand next to the ranks: as 0, or after those from 1.
        max(people) FILTER (is_spare) AS spare_people,
        CASE
            WHEN n_groups < 4 OR n_ranks < n_groups THEN NULL
            WHEN abs(2 * max(people) FILTER (is_used) / all_people - 1) < 1e-4 AND arg_max(y, people) FILTER (is_used) > least_y
                AND arg_max(y, people) FILTER (is_used) < max(y) FILTER (is_used)
                AND arg_max(x, people) FILTER (is_used) IN (min(x), max(x))
            THEN 'the rank ' || _epi_shown(arg_max(label, people) FILTER (is_used)) || ' equals the others together, and looks like a total: filter it out'
            WHEN len(_epi_names(levels)) = 0 AND n_groups IN (6, 11) AND max(step) = 1
                AND max(people) FILTER (NOT is_spare) < 1.5 * min(people) FILTER (NOT is_spare)
                AND spare_people / avg(people) FILTER (NOT is_spare) NOT BETWEEN 0.5 AND 2
            THEN concat(
                'the rank ', _epi_shown(any_value(label) FILTER (is_spare)), ' stands beside ', n_groups - 1,
                ' even groups, like a code for unknown or all: filter it out, or set levels'
            )
        END AS spare,
        concat_ws('; ',
            CASE WHEN count(x) < count(*) THEN 'a row with no rank left out' END,
            spare,
            CASE WHEN bool_or(lacks_ages) THEN
                'the life table lacks older rows, so the weights are the people of some ages only: give it whole, or set denominator'
            END,
            CASE WHEN bool_or(has_stand_in_weight) THEN 'weighted by expected events, as data has no population: set denominator' END,
            CASE WHEN bool_or(is_total) THEN 'these are indices of a total; for those of a rate, set estimate and se' END,
            CASE WHEN method = 'logit' AND abs(log10(greatest(seen_per, 1e-9) / per::DOUBLE)) > 0.7 AND seen_per > 0 THEN
                'the counts show another multiplier of the proportions: set per'
            END,
            CASE WHEN len(_epi_names(levels)) = 0 AND regexp_matches(
                lower(arg_min(label, x)), 'least.deprived|richest|wealthiest|most.affluent'
            ) THEN 'the lowest rank is read as the most deprived, against its label: set levels' END,
            CASE WHEN count(y_note) FILTER (is_used) > 0 THEN 'its groups have notes, such as: ' || arg_min(y_note, (x, y_note)) FILTER (is_used AND y_note IS NOT NULL) END
        ) AS own_remarks,
        CASE WHEN count(*) FILTER (step > 0 AND step <> 1) = 1 AND max(step) > 1 AND count(*) FILTER (step = 1) >= 2 THEN concat(
            'its ranks skip from ', _epi_text(arg_max(x - step, step)), ' to ', _epi_text(arg_max(x, step)),
            ': add the missing group, leave out a code for unknown, or set levels'
        ) END AS skip
    FROM _epi_steps
    GROUP BY group_key
)

-- Scores, and the places of areas in a national order, differ between series with nothing lacking.
SELECT *, concat_ws('; ',
    CASE
        WHEN n_listed < len(_epi_names(levels)) THEN 'lacks a rank that is in levels'
        WHEN n_listed < all_ranks AND (all_ranks <= 10 OR max(n_listed) OVER () = all_ranks) THEN 'lacks a rank that other series have'
        WHEN n_ranks < n_listed THEN 'a rank has nobody in it'
        ELSE skip
    END,
    nullif(own_remarks, '')
) AS remarks
FROM _epi_summaries, (SELECT count(DISTINCT x) AS all_ranks FROM query_table(groups));

CREATE OR REPLACE MACRO _epi_ranking_problem(rank, "by", estimate, denominator, levels) AS
    CASE
        WHEN rank IS NULL OR estimate IS NULL OR denominator IS NULL THEN 'rank, estimate and denominator must each name a column.'
        WHEN _epi_has_name(_epi_names("by"), rank) THEN
            'by names ''' || rank || ''', the rank column, so each series would have one rank. Remove it from by.'
        WHEN list_unique(_epi_folded_levels(levels)) < len(_epi_names(levels)) THEN
            'levels must list each value of the rank column once, and no NULL.'
    END;
