-- The search for joinpoints, with no matrix. A joined line is given by its heights at the ends of its segments, and each point
-- touches only two of them. So the least squares can be carried forward a segment at a time, as `squares` − 2 g h + d h²
-- in the height h at the latest end. Points are numbered from 1 by `place`.

-- The most joinpoints that leave 2 points before the first, after the last and between neighbours.
CREATE OR REPLACE MACRO _epi_room_for_joinpoints(n_points) AS (n_points - 2) // 3;

-- How many ways there are to place from `fewest` to `most` joinpoints.
CREATE OR REPLACE MACRO _epi_search_size(n_points, fewest, most) AS
    round(list_sum(list_transform(
        range(fewest, most + 1), lambda _k: exp(lgamma(n_points - 2 * _k - 1) - lgamma(_k + 1) - lgamma(n_points - 3 * _k - 1))
    )));

-- Why a search is refused, or NULL. `n_sets` is that of the longest series, and `n_in_all` that of the call.
CREATE OR REPLACE MACRO _epi_search_problem(n_points, most, n_sets, n_in_all) AS
    CASE
        WHEN n_points > 1000 THEN concat('A series has ', n_points, ' periods, and the limit is 1,000. Use longer periods.')
        WHEN n_sets > 1e7 THEN format(
            'A series of {} periods has {:,} ways to place {} joinpoints, and the limit is 10 million. Give fewer, with max_joinpoints or joinpoints.',
            n_points, least(n_sets, 9e18)::BIGINT, most
        )
        WHEN n_in_all > 2e9 THEN format(
            'The series have {:,} ways to place their joinpoints, and the limit for a call is 2 billion. Give a lower max_joinpoints, or split the call.',
            n_in_all::BIGINT
        )
    END;

-- A row for each segment that the CTE `points` allows, from first_place to last_place. With u the share of the segment that lies
-- before a point, and v = 1 − u, it has the weighted sums of v², uv, u², vy and uy. A point on a joinpoint belongs to the earlier segment.
CREATE OR REPLACE MACRO _epi_segments(points) AS TABLE
SELECT
    series_id, first_place, last_place,
    s2 / (dx * dx) AS uu, s1 / dx - uu AS uv, s0 - s1 / dx - uv AS vv, t1 / dx AS uy, t0 - uy AS vy
FROM (
    SELECT
        series_id, first_place, last_place, is_allowed, dx,
        sum(w) OVER so_far AS s0, sum(w * dx) OVER so_far AS s1, sum(w * dx * dx) OVER so_far AS s2,
        sum(w * y) OVER so_far AS t0, sum(w * dx * y) OVER so_far AS t1
    FROM (
        SELECT
            series_id, _epi_first.place AS first_place, _epi_last.place AS last_place, last_place = _epi_last.n_points AS is_last,
            _epi_last.x - _epi_first.x AS dx, _epi_last.y, _epi_last.w,
            if(is_last, true, last_place <= _epi_last.n_points - 2 AND last_place - first_place >= if(first_place = 1, 2, 3)) AS is_allowed
        FROM query_table(points) AS _epi_first JOIN query_table(points) AS _epi_last USING (series_id)
        WHERE _epi_first.place = 1 OR (_epi_last.place > _epi_first.place AND _epi_first.place BETWEEN 3 AND _epi_first.n_points - 2)
    )
    WINDOW so_far AS (PARTITION BY series_id, first_place ORDER BY last_place ROWS UNBOUNDED PRECEDING)
)
WHERE is_allowed;

-- For each of the `series` and each number k of joinpoints up to its `most`: the `places` of those that fit best, and the
-- sum of squares that they leave, `sse`. Half lines are carried in from both ends, and every two that meet make a whole one.
-- The places that a half has passed are the digits of its `path`, in base 1024.
CREATE OR REPLACE MACRO _epi_best_joinpoints(series, segments) AS TABLE
WITH RECURSIVE _epi_steps AS MATERIALIZED (
    SELECT series_id, true AS is_left, first_place AS place, last_place AS next_place, vv, uv, uu, vy, uy FROM query_table(segments)
    UNION ALL
    SELECT series_id, false, last_place, first_place, uu, uv, vv, uy, vy FROM query_table(segments)
),

_epi_halves AS MATERIALIZED (
    SELECT
        series_id, most, n_points, is_left, 0 AS n_segments, if(is_left, 1, n_points) AS place, 0::HUGEINT AS path,
        if(is_left, squares, 0) AS squares, 0e0 AS d, 0e0 AS g
    FROM query_table(series), (VALUES (true), (false)) AS _epi_sides (is_left)
    UNION ALL
    SELECT
        series_id, most, n_points, is_left, n_segments + 1, next_place, path * 1024 + next_place,
        squares - (g + vy) * (g + vy) / (d + vv), uu - uv * uv / (d + vv), uy - uv * (g + vy) / (d + vv)
    FROM (FROM _epi_halves WHERE 2 * n_segments + (NOT is_left)::INTEGER <= most)
    JOIN _epi_steps USING (series_id, is_left, place)
    -- The other half needs room.
    WHERE if(is_left, n_points - next_place + 1 >= 3 * n_segments, next_place >= 3 * (n_segments + 1))
),

-- The left half has as many segments as the right, or one more.
_epi_rights AS (SELECT *, n_segments + unnest([0, 1]) AS n_left FROM _epi_halves WHERE NOT is_left),

_epi_best AS (
    SELECT series_id, k, min(sse) AS sse, arg_min(paths, sse) AS paths
    FROM (
        SELECT
            series_id, n_left + _epi_right.n_segments - 1 AS k, _epi_left.high_path + _epi_right.path AS paths,
            _epi_left.squares + _epi_right.squares - (_epi_left.g + _epi_right.g) * (_epi_left.g + _epi_right.g) / (_epi_left.d + _epi_right.d) AS sse
        FROM (SELECT *, n_segments AS n_left, path << 40 AS high_path FROM _epi_halves WHERE is_left) AS _epi_left
        JOIN (FROM _epi_rights WHERE n_left + n_segments - 1 BETWEEN 0 AND most) AS _epi_right USING (series_id, place, n_left)
    )
    GROUP BY series_id, k
)

SELECT series_id, k, sse, list_sort(list_filter(
    list_distinct(list_transform(range(8), lambda _digit: ((paths >> (10 * _digit)) % 1024)::INTEGER)), lambda _place: _place > 0 AND k > 0
)) AS places
FROM _epi_best;

-- The heights of a joined line at the ends of its `segments`, a list of their sums in order: carried forward, then back.
CREATE OR REPLACE MACRO _epi_joined_heights(segments) AS
    invoke(
        lambda _carried: list_reduce(
            range(len(segments), 0, -1),
            lambda _heights, _j: list_prepend(
                (_carried[_j]['g'] + segments[_j]['vy'] - segments[_j]['uv'] * _heights[1]) / (_carried[_j]['d'] + segments[_j]['vv']), _heights
            ),
            [_carried[-1]['g'] / _carried[-1]['d']]
        ),
        list_reduce(
            range(1, len(segments) + 1),
            lambda _so_far, _j: list_append(_so_far, {
                d: segments[_j]['uu'] - pow(segments[_j]['uv'], 2) / (_so_far[-1]['d'] + segments[_j]['vv']),
                g: segments[_j]['uy'] - segments[_j]['uv'] * (_so_far[-1]['g'] + segments[_j]['vy']) / (_so_far[-1]['d'] + segments[_j]['vv'])
            }),
            [{d: 0e0, g: 0e0}]
        )
    );

-- An aggregate: the weighted sum of products of a and b about their means, and the same once a line in x is taken from both.
CREATE OR REPLACE MACRO _epi_co_moment(w, a, b) AS sum(w * a * b) - sum(w * a) * sum(w * b) / sum(w);

CREATE OR REPLACE MACRO _epi_partial_moment(w, x, a, b) AS
    _epi_co_moment(w, a, b) - _epi_co_moment(w, a, x) * _epi_co_moment(w, b, x) / _epi_co_moment(w, x, x);
