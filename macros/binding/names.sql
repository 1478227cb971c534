-- Lists of column names. All of this is settled when a query is bound.
--
-- A macro's argument is bound anew wherever the macro uses it, and a lambda doubles the time to bind all that is inside
-- it. These are used everywhere, so they use a list once, and go through its text where a lambda would be usual.

-- NULL, one name or a list of names, as a list.
CREATE OR REPLACE MACRO _epi_names(names) AS
    regexp_replace([names]::VARCHAR, '(?s)^\[(?:\[(.*)\]|NULL)\]$', '[\1]')::VARCHAR[];

CREATE OR REPLACE MACRO _epi_lowered(names) AS lower(names::VARCHAR)::VARCHAR[];

-- The place of a name in a list, in any letter case; NULL when it is not there.
CREATE OR REPLACE MACRO _epi_name_position(names, name) AS list_position(_epi_lowered(names), lower(name::VARCHAR));

CREATE OR REPLACE MACRO _epi_has_name(names, name) AS
    coalesce(list_contains(_epi_lowered(names), lower(name::VARCHAR)), false);

CREATE OR REPLACE MACRO _epi_has_any(names, wanted) AS
    coalesce(list_has_any(_epi_lowered(names), _epi_lowered(wanted)), false);

CREATE OR REPLACE MACRO _epi_has_all(names, wanted) AS list_has_all(_epi_lowered(names), _epi_lowered(wanted));

-- A list without its NULLs and repeats, in its order.
CREATE OR REPLACE MACRO _epi_unique_names(names) AS
    list_filter(names, lambda _name, _place: _name IS NOT NULL AND _epi_name_position(names, _name) = _place);

-- The `adjust` columns that are not also in `by`: the ones that make strata within a group.
CREATE OR REPLACE MACRO _epi_strata_names("by", adjust) AS
    list_filter(_epi_names(adjust), lambda _adjusted: NOT _epi_has_name(_epi_names("by"), _adjusted));

CREATE OR REPLACE MACRO _epi_joined(texts, separator := ', ') AS
    coalesce(list_aggregate(texts, 'string_agg', separator), '');
