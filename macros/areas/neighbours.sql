-- A table of neighbouring areas.

-- Each pair of the table `neighbours` once in each direction, as text: area_name and neighbour_name.
-- The CTE `areas` must have at least one of its names.
CREATE OR REPLACE MACRO _epi_neighbour_pairs(neighbours, areas) AS TABLE
WITH _epi_given_pairs AS MATERIALIZED (
    SELECT
        _epi_text(struct_extract_at(_epi_pair, 1)) AS one,
        _epi_text(struct_extract_at(_epi_pair, 2)) AS other
    FROM _epi_padded(neighbours) AS _epi_pair
    WHERE _epi_assert(CASE WHEN len(_epi_fields(_epi_pair)) <> 2 THEN
        'neighbours must have two columns, with a row for each pair of areas. It has: ' || _epi_joined(_epi_fields(_epi_pair)) || '.'
    END)
),

_epi_both_ways AS MATERIALIZED (
    SELECT one AS area_name, other AS neighbour_name FROM _epi_given_pairs WHERE one <> other
    UNION
    SELECT other, one FROM _epi_given_pairs WHERE one <> other
)

FROM _epi_both_ways
UNION ALL
SELECT error(concat(
    'No area of data, such as ', _epi_shown(min(area_name)), ', is in a pair of neighbours',
    ', which has such names as ''' || (SELECT min(area_name) FROM _epi_both_ways) || '''', '. Write the areas alike in both tables.'
)), NULL
FROM query_table(areas)
HAVING count(*) > 0 AND count(*) FILTER (area_name IN (SELECT area_name FROM _epi_both_ways)) = 0;
